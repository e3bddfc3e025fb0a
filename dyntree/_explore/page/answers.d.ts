/** What the server answers to each question. */
interface Answers {
  present: { present: number };
  catalog: Catalog;
  about: About;
  frame: Frame;
  children: { count: number; offset: number; page: number; rows: Child[] };
  node: NodeFacts;
  totals: Totals;
  search: { found: Match[]; next: number | null };
  changes: { counts: string[]; total: number; page: number; lines: ChangeLine[] };
}

type Words = Record<string, string | number | null>;
type Legend = [label: string, color: string][];

interface Catalog {
  title: string;
  present: number;
  version: number;
  versions: { number: number; time: string | null; message: string; tags: string }[];
  entries: { name: string; type: string; size: string | null }[];
  entry_count: number;
}

interface About {
  type: string;
  size: string;
  is_empty: boolean;
  ids: number | null;
  columns: { name: string; is_quantity: boolean }[];
  weight: string | null;
}

/** A parent is a place in the lists of nodes, and a colour is one in the legend. -1 is none. */
interface Frame {
  leaves: number;
  width: number;
  weight: string | null;
  legend: Legend;
  labels: string[];
  examples: Record<number, string | undefined>;
  changes: (string | null)[] | null;
  nodes: Record<"id" | "parent" | "first" | "leaves" | "place" | "reach" | "skipped", number[]> &
    Partial<Record<"inside" | "color", number[]>>;
  gaps: Record<"parent" | "first" | "leaves", number[]> & { inside?: number[] };
  samples: Partial<Record<"first" | "color", number[]>>;
}

interface Brief {
  id: number;
  label: string;
  below: number;
}

interface Child extends Brief {
  value?: string | null;
  change?: string | null;
  inside?: number;
}

interface Match extends Brief {
  grade: [number, number];
  text: string;
  parent: string;
}

/** The lineage ends with the node itself. */
interface NodeFacts {
  lineage: Brief[];
  depths: number[];
  places: number[];
  values: { column: string; value: string | null; aliases: string[]; alias_count: number }[];
  columns_left_out: number;
  children: number;
  leaves: number;
  height: number;
  first: number | null;
}

interface Totals {
  id: number[];
  parent: number[];
  total: (number | null)[];
  size: number[];
  is_leaf: boolean[];
  labels: string[];
  legend: Legend;
  color: number[] | null;
}

interface ChangeLine {
  change: string;
  node: number;
  label: string | null;
  column: string | null;
  old: string | null;
  new: string | null;
}

/** What every view is given. `words` name the tree and its version in a question. */
interface Scene {
  words: Words;
  about: About;
  selected: NodeFacts | null;
  isStale: () => boolean;
}

/** A text with its left end and its middle height. */
interface Label {
  text: string;
  x: number;
  y: number;
  kind: string;
  node: number | null;
  priority: number;
}
