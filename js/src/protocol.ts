/** What the kernel and the page say to each other. The kernel's side is in `upc_widgets/widgets/`. */

import type { AnyModel } from "@anywidget/types";

export type Verdict = { verdict: string; mark: string };

/** Row `i` has value `floor(i / each) % values.length` of each column. */
export type Table = { rows: number; columns: Record<string, { values: unknown[]; each: number }> };
export type Panel = {
  title: string;
  guide: string;
  spec: string;
  names: string[];
  data: Record<string, Table>;
};
export type Spec = Record<string, unknown> & { concat?: Record<string, unknown>[]; columns?: number };

export type Headline = Verdict & {
  value: string;
  p: string;
  interval: string;
  bound: string;
  calibrated: string | null;
  effect: string;
  size: string;
  test: string;
  reading: string;
  notes: string[];
};

export type Marks = {
  name: string;
  missing: boolean;
  levels: number[];
  spans: [number, number][];
  typed: [string, string];
};
export type Condition = { name: string; text: string };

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

type CardBase = { name: string; caution: string | null; missing: { count: number; mean: number } | null };
export type Level = [code: number, label: string, count: number, mean: number];
export type LevelsCard = CardBase & { kind: "levels"; levels: Level[]; total: number };
export type AxisCard = CardBase & {
  kind: "number" | "date";
  edges: number[];
  counts: number[];
  means: number[];
  step: number;
  /** How far a brush reaches past its two ends. */
  reach: [number, number];
  values: number[] | null;
  ends: [string, string];
};
export type Card = LevelsCard | AxisCard;

export type Row = Verdict & {
  title: string;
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
  alpha: number;
  looks: number;
  canUndo: boolean;
  pinned: boolean;
  /** Reasons to trust no verdict. */
  cautions: string[];
  message: string | null;
  /** The kernel has slow work to do, and does it as the page asks. */
  busy: boolean;
};

export type Traits = {
  _view: View;
  _specs: Record<string, Spec>;
  _controls: Control[];
  _cards: Card[];
  _overview: Overview;
  _pins: Pins;
  _status: Status;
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
  | { type: "model" | "adjust" | "format"; value: string }
  | { type: "keep" | "pin" | "undo" | "reset" | "export" | "work" };
export type Reply = { id: string; code?: string; notice?: string };
export type Send = (request: Request) => Promise<Reply | null>;
