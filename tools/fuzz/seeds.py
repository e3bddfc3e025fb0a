"""Small valid inputs for the fuzzer to start from."""

import struct

_TRIANGLES = [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)]
_POINTS = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
_POINT_LINES = b"".join(b"%d %d %d\n" % point for point in _POINTS)
_FACE_LINES = b"".join(b"3 %d %d %d\n" % face for face in _TRIANGLES)
_PLY = (
    b"ply\nformat %s 1.0\ncomment c\nelement vertex 4\nproperty float x\nproperty float y\n"
    b"property float z\nelement face 4\nproperty list uchar int vertex_indices\nend_header\n"
)
_FACETS = [[value for corner in face for value in _POINTS[corner]] for face in _TRIANGLES]
_FACET = b"facet normal 0 0 0\nouter loop\n" + 3 * b"vertex %d %d %d\n" + b"endloop\nendfacet\n"

NETWORK = (
    b'{"type":"FeatureCollection","features":[{"properties":{"n":1},"geometry":{"type":'
    b'"LineString","coordinates":[[0,1,5],[4,1,6],[4,3,7]]}},{"properties":{"n":2},"geometry":'
    b'{"type":"MultiLineString","coordinates":[[[2,0],[2,3],[4,3],[4,2]],[[0,3],[0,3],[1,1]]]}}]}'
)

TREES = {
    "newick": [b"((a:1,'b''c':2e-3)0.9[&&NHX:S=x],(d[&rate=1.5,hpd={1,2}],))root;\n(e,f);"],
    "nexus": [
        b"#NEXUS\nbegin trees;\ntranslate 1 a, 2 'b c';\ntree t = [&R] (1:1,2:2);\nend;",
        b"#NEXUS\nbegin taxa; title x; taxlabels a[&k=1,2] b; end; begin trees; link taxa=x;"
        b"tree t [&p=1] = ((1,2)'[pp1=1]':nan[9],(3,4)1/2);end;",
        b"#NEXUS\nbegin data; dimensions ntax=2 nchar=2; matrix a A\nC b {AC}T; end;"
        b"begin trees; tree t = (1,2); end;",
    ],
    "phyloxml": [
        b'<phyloxml><phylogeny rooted="true"><name>t</name><clade branch_length="1"><clade><name>a'
        b'</name><confidence type="b">9</confidence><taxonomy><id provider="n">1</id></taxonomy>'
        b'<property ref="r">1</property></clade></clade></phylogeny></phyloxml>'
    ],
    "nexml": [
        b'<nexml><otus><otu id="o" label="a"><meta property="p" content="1"/></otu></otus><trees>'
        b'<tree label="t"><node id="1" root="true"/><node id="2" otu="o"/><rootedge target="1"/>'
        b'<edge source="1" target="2" length="1"/></tree></trees></nexml>'
    ],
    "jplace": [
        b'{"tree":"(a:1{0},b:2{1}){2};","placements":[{"p":[[1,0.5]],"n":["q"]}],'
        b'"fields":["edge_num","w"]}'
    ],
    "table": [
        b'id,parent,name,size\n1,,a,"1,5"\n2,1,"b ""c""",NA\n3,1,d,2\n',
        b"# note\npath\tflag\nA > B\ttrue\nA > C > D\tfalse\n",
        b"1 - A\n2 - A > B\n",
        b"kingdom,genus,cost\nA,B,$1.50\nA,NA,#REF!\nC,D,($2)\n",
        b"level,id,part\n0,1,a\n1,2,b\n2,3,c\n1,4,d\n",
        b"name,lft,rgt\na,1,6\nb,2,3\nc,4,5\n",
        b"code,title\n11,a\n111,b\n111.1,c\n911,d\n9111,e\n",
        b"9.0\t9\t0\tR\t1\troot\n9.0\t9\t9\tG1\t5\t  a\n",
        b"x\td__A;p__B;g__\ny\td__A;p__C\n",
        b"taxonID,parentID,acceptedNameUsageID,scientificName\n1,,,a\n2,1,,b\n3,,2,c\n",
        b"dyntree_id;parent_dyntree_id;k;day;n\n0;;a;4 Mar 2021;1.234,5\n1;0;;23/11/2020;(3)\n",
        b'id, parent, c\nx,, "y"\nz, x\ny,x,2\n',
    ],
    "taxdump": [  # three files, with a zero byte between them
        b"1\t|\t1\t|\tno rank\t|\n2\t|\t1\t|\tgenus\t|\n\0"
        b"1\t|\troot\t|\t\t|\tscientific name\t|\n2\t|\ty\t|\t\t|\tscientific name\t|\n"
        b"2\t|\tx\t|\t\t|\tsynonym\t|\n\0"
        b"3\t|\t2\t|\n"
    ],
    "json": [
        b'{"name": "a", "m": {"k": [1, null]}, "children": [{"size": 1.5}, {"children": []}]}',
        b'[{"id": 1, "name": "a"}, {"id": 2, "parent": 1, "ok": true}]',
        b'{"a": {"b": ["c", {"d": []}], "e": 1}}',
        b'{"a": {"children": ["b", {"c": {"children": ["d"], "data": {"k": 1}}}]}}',
        b'[{"model": "m", "pk": 1, "fields": {"parent": null}}]',
        b'{"path": "a/b", "n": 1}\n{"path": "a/c"}\n',
    ],
    "outline": [b"# a\n- b\n  * c\n  d\n|-- e\n|   `-- f\n"],
    "xml": [b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "f">]><a k="v">t<b:c/>&e;<d>u</d></a>'],
    "parens": [b"(()(()))()", b"110100"],
    "louds": [b"101101000"],
    "dfuds": [b"11101000"],
}

EMBEDDINGS = {
    "obj": [
        b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 \\\n1\nf 1/1 2//2 3\ng a\nf -1 -2 -3\nl 1 2\n",
        b"mtllib m\nv 0 0 0 1\nv 1 0 0\nv 0 1 0\nv 1 1 1\nvt 0 1 2\nvt 1 0\nvn 0 0 1\no a#1 # b\n"
        b"usemtl c\nf 1/1/1 2/2/1 3/1/1\ns 1\nf 4/-1 3/2 2/1\n",
    ],
    "off": [b"OFF\n# c\n4 4 6\n" + _POINT_LINES + _FACE_LINES],
    "ply": [
        _PLY % b"ascii" + _POINT_LINES + _FACE_LINES,
        _PLY.replace(
            b"end_", b"property list uchar float texcoord\nelement e 1\nproperty int k\nend_"
        )
        % b"ascii"
        + _POINT_LINES
        + _FACE_LINES.replace(b"\n", b" 6 0 1 2 3 4 5\n")
        + b"7\n",
        _PLY % b"binary_little_endian"
        + b"".join(struct.pack("<3f", *point) for point in _POINTS)
        + b"".join(struct.pack("<B3i", 3, *face) for face in _TRIANGLES),
    ],
    "stl": [
        b"solid s\n" + b"".join(_FACET % tuple(facet) for facet in _FACETS) + b"endsolid s\n",
        bytes(80) + b"\4\0\0\0" + b"".join(struct.pack("<12x9f2x", *one) for one in _FACETS),
    ],
    "geojson": [
        b'{"type":"FeatureCollection","features":[{"type":"Feature","id":1,"properties":'
        b'{"name":"a"},"geometry":{"type":"Polygon","coordinates":[[[0,0],[4,0],[4,4],[0,4],'
        b'[0,0]],[[1,1],[1,2],[2,2]]]}},{"type":"Feature","properties":{"name":2},"geometry":'
        b'{"type":"MultiPolygon","coordinates":[[[[4,1],[179,0],[-179,5],[4,3]]]]}}]}',
        b'{"type":"GeometryCollection","k":1,"geometries":[{"type":"Polygon","coordinates":'
        b'[[[0,0,1],[2,0,2],[2,2,3]]]},{"type":"Polygon","t":[1],"coordinates":[[[2,0,5],[3,0,5],'
        b'[2,1,5]]]},{"type":"Point","coordinates":[1,2]}]}',
        NETWORK,
    ],
    "geojsonl": [
        b'{"type":"Feature","properties":{"a":[1]},"geometry":{"type":"Polygon","coordinates":'
        b'[[[0,0],[1,0],[1,1]]]}}\n{"type":"Polygon","coordinates":[[[0,0],[1,1],[0,1]]]}\n',
        b'\x1e{"type":"Polygon",\n"coordinates":[[[0,0],[1,1],[0,1]]]}\n' * 2,
    ],
    "topojson": [
        b'{"type":"Topology","transform":{"scale":[1,2],"translate":[0,1]},"objects":{"o":'
        b'{"type":"GeometryCollection","geometries":[{"type":"Polygon","arcs":[[0,1]],"id":1},'
        b'{"type":"MultiPolygon","arcs":[[[2,-1]]]}]}},"arcs":[[[1,0],[0,1]],'
        b"[[1,1],[-1,0],[1,-1]],[[1,0],[1,1],[-1,0]]]}"
    ],
    "edge_list": [b"# c\n0 1 1\n1 2 0.5\n2 0 1\n2 2 1\n", b'source,target\na,"b c"\nd\n'],
    "planar_code": [
        b">>planar_code<<\4\2\3\4\0\1\4\3\0\1\2\4\0\1\3\2\0",
        b">>planar_code le<<\0\2\0\2\0\2\0\0\0\1\0\1\0\0\0",
    ],
}

SQL = """
CREATE TABLE parts(id INTEGER PRIMARY KEY, parent_id INTEGER, name TEXT, cost REAL, picture BLOB);
INSERT INTO parts VALUES (1, NULL, 'a', 1.5, x'00ff'), (2, 1, 'b', NULL, NULL), (3, 1, 'c', 2, 7);
"""

TREE_SCRIPT = b"""insert_right_child b name="e f" length=1.5
insert_parent c
move #2 None 0
add_column reads int
set a reads=3
add_alias d x
remove_alias b other
alter_column reads dtype=float32 unique=siblings
reroot x
root_at_edge b 0.1
root_at_midpoint
sort_children name true
collapse #5
prune #9 #12
child #0 0
delete b
"""

NETWORK_SCRIPT = b"""set_vertex 0 y=1.5 z=2
split_edge 0 1 x=0.5 y=2
add_vertex x=9 y=9
add_edge 8 9 n=3
set_vertex 3 crossing=false
contract_edge 0 8
split_face 0 x=3 y=2
remove_edge 1 2
"""

ROWS = [
    b"name,parent,length,day,cost\ne,b,1.5,2021-03-04,$1.10\nf,e,NA,,(2)\n",
    b"name;Length;uid;meta\na;1,5;00000000-0000-0000-0000-000000000001;[1]\nb;2;;{}\n",
]

PLANAR_SCRIPT = b"""flip_edge 0 4
split_face 0 x=1
add_vertex
add_edge 9 0
split_vertex 4 1 5
neighbors 4
contract_edge 7 8
set_face 1 region=0
merge_regions #0 #1
rebuild dfs
collapse_edge 4 5
add_face_column g int
set_face 4 g=1
dissolve g
remove_vertex 2
"""
