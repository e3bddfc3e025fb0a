// Writes the shape of a text's suffix tree as packed parentheses, and prints their number.
//
//   suffix_tree TEXT WORDS
#include <sdsl/suffix_trees.hpp>

#include <cstdio>
#include <fstream>

int main(int argc, char **argv) {
    if (argc != 3) return std::fputs("usage: suffix_tree TEXT WORDS\n", stderr), 2;
    sdsl::cst_sada<> tree;
    sdsl::construct(tree, argv[1], 1);
    std::ofstream(argv[2], std::ios::binary)
        .write(reinterpret_cast<const char *>(tree.bp.data()), (tree.bp.size() + 63) / 64 * 8);
    std::printf("%lu\n", tree.bp.size());
}
