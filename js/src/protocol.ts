/** What the kernel and the page say to each other. The kernel's side is in `upc_widgets/widgets/`. */

import type { AnyModel } from "@anywidget/types";

export type Verdict = { verdict: string; mark: string };

/** Row `i` has value `floor(i / each) % values.length` of each column. */
export type Table = { rows: number; columns: Record<string, Column> };
/** A string is base64 of little-endian doubles. */
export type Column = { values: unknown[] | string; each: number };
export type Panel = {
  title: string;
  guide: string;
  spec: string;
  names: string[];
  data: Record<string, Table>;
};
export type Spec = Record<string, unknown> & {
  concat?: Spec[];
  layer?: Spec[];
  data?: { name?: string };
  columns?: number;
};

export type Headline = Verdict & {
  value: string;
  p: string;
  bound: string;
  calibrated: string | null;
  effect: string;
  size: string;
  test: string;
  reading: string;
  notes: string[];
  /** Reasons why this check may reject a true model. */
  doubts: string[];
};

/** What sets the check on screen among the others. Some of it arrives later than the check. */
export type Context = {
  finding: number | null;
  visible: string | null;
  interval: string | null;
  remarks: string[];
};

export type Cause = {
  kind: string;
  title: string;
  reading: string;
  remedy: string;
  p: string;
  explains: Row[] | null;
};
export type Causes = { findings: Cause[]; searching: boolean; error: string | null; notes: string[] };

export type RowList = {
  title: string;
  columns: { name: string; label: string; texts: string[]; ranks: number[] }[];
  positions: number[];
  /** The position of the point that was clicked. */
  found: number | null;
  note: string;
};
/** The open tab. Its plot is a trait of its own, so that a drag need not send it again. */
export type Tab = {
  name: string;
  pictures: string[];
  picture: string | null;
  /** For each of the plot's points, 1 if it is selected. */
  lit: string | null;
  rows: RowList | null;
  message: string | null;
  /** The plot is of an earlier selection, until the drag ends. */
  stale?: boolean;
};

export type Marks = {
  name: string;
  missing: boolean;
  levels: number[];
  spans: [number, number][];
  typed: [string, string];
};
export type Condition = { name: string; text: string; label: string };

export type View = {
  title: string;
  code: string;
  headline: Headline | null;
  error: string | null;
  provisional: string | null;
  scans: { name: string; p: string | null }[];
  panels: Record<string, Panel>;
  marks: Marks[];
  /** What a scan found, in words. The marks are then its own, and not the user's brush. */
  found: string | null;
  brushable: boolean;
  on: string[];
  cycle: string | null;
  canAdd: boolean;
  selected: Condition[];
  where: Condition[];
};

export type Setting = string | number | boolean | null;
export type Control = { field: string; slot: number; label: string } & (
  | { number: number | null; whole: boolean; least: number | null }
  | { checked: boolean }
  | { value: Setting; options: Setting[]; texts: string[] }
);

type CardBase = {
  name: string;
  label: string;
  caution: string | null;
  /** Whether the means are of the u-values' spread. */
  spread: boolean;
  missing: { count: number; mean: number; score: number } | null;
};
export type Level = [code: number, label: string, count: number, mean: number, score: number, short: string];
export type LevelsCard = CardBase & { kind: "levels"; levels: Level[]; total: number };
export type Bars = CardBase & {
  counts: number[];
  means: number[];
  /** The means' distances from one half, in standard errors. */
  scores: number[];
  scale: "linear" | "log" | "rank";
  ends: [string, string];
};
export type DrawsCard = Bars & { kind: "draws" };
export type AxisCard = Bars & {
  kind: "number" | "date";
  edges: number[];
  step: number;
  /** Each bar's own step, on an axis that is not linear. */
  steps: number[] | null;
  cycles: string[];
  /** How far a brush reaches past its two ends. */
  reach: [number, number];
  values: number[] | null;
};
export type Card = LevelsCard | AxisCard | DrawsCard;

export type Row = Verdict & {
  title: string;
  label: string;
  code: string;
  p: string;
  adjusted: string;
  strength: number;
  reason: string | null;
};
export type Overview = {
  rows: (Row & { provisional: boolean })[];
  total: number;
  waiting: number;
  notes: string[];
};

export type Pins = {
  rows: { title: string; code: string; cells: (Row | null)[] }[];
  adjust: string;
  adjustments: string[];
  format: string;
  code: string;
};

export type Status = {
  models: string[];
  model: string;
  combine: string;
  combinations: string[];
  alpha: number;
  looks: number;
  canUndo: boolean;
  pinned: boolean;
  /** Reasons to trust no verdict. */
  cautions: string[];
  message: string | null;
  /** The kernel has slow work to do, and does it as the page asks. */
  busy: boolean;
  /** The diagnosis is not complete. On large data the page asks after it only now and then. */
  searching: boolean;
};

export type Traits = {
  _view: View;
  _specs: Record<string, Spec>;
  _controls: Control[];
  _cards: Card[];
  _overview: Overview;
  _pins: Pins;
  _status: Status;
  _causes: Causes;
  _context: Context;
  _tab: Tab;
  _side: Panel | null;
  _token: string;
};
export type Model = AnyModel<Traits>;

export type Request =
  | { type: "brush"; name: string; low: number; high: number; dragging: boolean }
  | { type: "typed"; name: string; low: string; high: string }
  | { type: "level"; name: string; code: number }
  | { type: "stratify"; name: string; add: boolean }
  | { type: "clear" | "scan" | "release"; name: string }
  | { type: "set"; field: string; slot: number; value: Setting }
  | { type: "load" | "unpin"; code: string }
  | { type: "model" | "adjust" | "format" | "combine" | "tab" | "picture"; value: string }
  | { type: "finding"; place: number }
  | { type: "row"; position: number }
  | { type: "cycle"; name: string; part: string }
  | { type: "keep" | "pin" | "undo" | "reset" | "export" | "work" };
export type Reply = { id: string; code?: string; notice?: string };
export type Send = (request: Request) => Promise<Reply | null>;
