/* Splitting and joining. Recursion goes only as deep as the tree has tiers. */
#include "succinct/counted_tree.h"

static size_t branch_size(const CountedTree *tree) {
    return sizeof(Branch) + sizeof(int64_t[FAN + 1]) * (size_t)tree->measures;
}

static size_t bundle_size(int64_t capacity) { return sizeof(Bundle) + 8 * (size_t)capacity; }

static Branch *new_branch(const CountedTree *tree) {
    Branch *branch = memory_allocate(tree->tally, branch_size(tree));
    return branch ? memset(branch, 0, branch_size(tree)) : NULL;
}

int resize_bundle(const CountedTree *tree, Bundle **bundle, int64_t capacity) {
    int64_t old = *bundle ? (*bundle)->capacity : 0;
    size_t old_size = *bundle ? bundle_size(old) : 0;
    Bundle *resized = capacity == old && *bundle
                          ? *bundle
                          : memory_resize(tree->tally, *bundle, old_size, bundle_size(capacity));
    if (!resized)
        return capacity < old ? DT_OK : DT_NO_MEMORY;
    if (bundle_size(capacity) > old_size)
        memset((char *)resized + old_size, 0, bundle_size(capacity) - old_size);
    (*bundle = resized)->capacity = capacity;
    return DT_OK;
}

static void free_bundle(const CountedTree *tree, Bundle *bundle) {
    if (bundle)
        memory_release(tree->tally, bundle, bundle_size(bundle->capacity));
}

int start_tree(CountedTree *tree, int measures, size_t *tally, int64_t capacity) {
    *tree = (CountedTree){NULL, 1, measures, tally};
    if (!(tree->root = new_branch(tree)))
        return DT_NO_MEMORY;
    tree->root->count = 1;
    return resize_bundle(tree, (Bundle **)tree->root->children, capacity);
}

static void free_branch(const CountedTree *tree, Branch *branch, int tier) {
    for (int slot = 0; slot < branch->count; slot++)
        tier ? free_branch(tree, branch->children[slot], tier - 1)
             : free_bundle(tree, branch->children[slot]);
    memory_release(tree->tally, branch, branch_size(tree));
}

void free_tree(CountedTree *tree) {
    if (tree->root)
        free_branch(tree, tree->root, tree->tiers - 1);
    tree->root = NULL;
}

static void add_boundary(const CountedTree *tree, Branch *branch, int slot, void *child,
                         const int64_t *totals) {
    size_t later = (size_t)(branch->count++ - slot);
    memmove(branch->children + slot + 2, branch->children + slot + 1, 8 * (later - 1));
    branch->children[slot + 1] = child;
    for (int measure = 0; measure < tree->measures; measure++) {
        int64_t *start = branch->starts[measure] + slot + 1;
        memmove(start + 1, start, 8 * later);
        *start -= totals[measure];
    }
}

static void drop_boundary(const CountedTree *tree, Branch *branch, int slot) {
    size_t later = (size_t)(--branch->count - slot);
    memmove(branch->children + slot + 1, branch->children + slot + 2, 8 * (later - 1));
    for (int measure = 0; measure < tree->measures; measure++)
        memmove(branch->starts[measure] + slot + 1, branch->starts[measure] + slot + 2, 8 * later);
}

/* Moves the children from a slot on to the end of another branch. */
static void move_children(const CountedTree *tree, Branch *from, int slot, Branch *to) {
    for (int64_t at = slot; at < from->count; at++, to->count++) {
        to->children[to->count] = from->children[at];
        for (int measure = 0; measure < tree->measures; measure++) {
            const int64_t *old = from->starts[measure] + at;
            to->starts[measure][to->count + 1] = to->starts[measure][to->count] + old[1] - old[0];
        }
    }
    from->count = slot;
}

static int add_tier(CountedTree *tree, Way *way) {
    Branch *root = tree->tiers < MOST_TIERS ? new_branch(tree) : NULL;
    if (!root)
        return DT_NO_MEMORY;
    root->children[root->count++] = tree->root;
    for (int measure = 0; measure < tree->measures; measure++)
        root->starts[measure][1] = total_of(tree, measure);
    way->branches[tree->tiers] = tree->root = root, way->slots[tree->tiers++] = 0;
    return DT_OK;
}

/* A branch that grows at its end is left nearly full, as when a tool is built. */
int make_room(CountedTree *tree, Way *way) {
    int tier = 0;
    while (tier < tree->tiers && way->branches[tier]->count == FAN)
        tier++;
    TRY(tier == tree->tiers ? add_tier(tree, way) : DT_OK);
    while (tier-- > 0) {
        Branch *second = new_branch(tree);
        int kept = way->slots[tier] == FAN - 1 ? FAN - FAN / 8 : FAN / 2;
        int64_t totals[MOST_MEASURES];
        if (!second)
            return DT_NO_MEMORY;
        move_children(tree, way->branches[tier], kept, second);
        for (int measure = 0; measure < tree->measures; measure++)
            totals[measure] = second->starts[measure][second->count];
        add_boundary(tree, way->branches[tier + 1], way->slots[tier + 1], second, totals);
        if (way->slots[tier] >= kept)
            way->branches[tier] = second, way->slots[tier] -= kept, way->slots[tier + 1]++;
    }
    return DT_OK;
}

void add_bundle(CountedTree *tree, const Way *way, Bundle *bundle, const int64_t *totals) {
    add_boundary(tree, way->branches[0], way->slots[0], bundle, totals);
}

void append_bundle(CountedTree *tree, const Way *way, Bundle *bundle, const int64_t *totals) {
    for (int measure = 0; measure < tree->measures; measure++)
        add_along(tree, way, measure, totals[measure]);
    if ((*bundle_of(way))->count > 0)
        add_bundle(tree, way, bundle, totals);
    else
        free_bundle(tree, *bundle_of(way)), *bundle_of(way) = bundle;
}

static bool join_children(CountedTree *tree, Branch *branch, int slot, int tier, Joiner *join) {
    if (slot < 0 || slot + 1 >= branch->count)
        return false;
    void **pair = branch->children + slot;
    if (tier == 0 ? !join(tree, (Bundle **)pair, pair[1])
                  : ((Branch *)pair[0])->count + ((Branch *)pair[1])->count > FAN - FAN / 4)
        return false;
    if (tier == 0) {
        free_bundle(tree, pair[1]);
    } else {
        move_children(tree, pair[1], 0, pair[0]);
        free_branch(tree, pair[1], 0);
    }
    drop_boundary(tree, branch, slot);
    return true;
}

void join_around(CountedTree *tree, const Way *way, Joiner *join) {
    for (int tier = 0; tier < tree->tiers; tier++) {
        Branch *branch = way->branches[tier];
        if (!join_children(tree, branch, way->slots[tier], tier, join) &&
            !join_children(tree, branch, way->slots[tier] - 1, tier, join) && branch->count > 1)
            break;
    }
    for (; tree->tiers > 1 && tree->root->count == 1; tree->tiers--) {
        Branch *old = tree->root;
        tree->root = old->children[0];
        memory_release(tree->tally, old, branch_size(tree));
    }
}

static bool is_true_below(const CountedTree *tree, const Branch *branch, int tier,
                          Measurer *measure) {
    bool is_true = branch->count > 0 && branch->count <= FAN;
    for (int slot = 0; slot < branch->count && is_true; slot++) {
        const Branch *child = branch->children[slot];
        int64_t totals[MOST_MEASURES] = {0};
        if (tier)
            is_true = is_true_below(tree, child, tier - 1, measure);
        else
            measure(branch->children[slot], totals);
        for (int i = 0; i < tree->measures && is_true; i++)
            is_true = branch->starts[i][slot + 1] - branch->starts[i][slot] ==
                          (tier ? child->starts[i][child->count] : totals[i]) &&
                      branch->starts[i][0] == 0;
    }
    return is_true;
}

bool has_true_totals(const CountedTree *tree, Measurer *measure) {
    return is_true_below(tree, tree->root, tree->tiers - 1, measure);
}
