/** A plot's data, as the kernel sends them, and their way into a Vega view. */

import { type Changeset, changeset, type View } from "vega";
import type { Column, Table } from "./protocol";

export type Datum = Record<string, unknown>;
/** Vega's typings leave this method out. */
type Reflowing = Changeset & { reflow(): Changeset };

export function valuesOf({ values }: Column): ArrayLike<unknown> {
  if (typeof values !== "string") return values;
  const text = atob(values);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

function isSame({ values, each }: Column, other: Column | undefined): boolean {
  if (each !== other?.each || values.length !== other.values.length) return false;
  return typeof values === "string" ? values === other.values : values.every((v, i) => v === other.values[i]);
}

/** Change a view's rows in place, and say whether any differ. Replacing them is slow, and Vega keeps them. */
export function change(view: View, name: string, rows: Datum[], table: Table, before?: Table): boolean {
  const removed = rows.splice(table.rows);
  const changes = changeset().remove(removed);
  const kept = rows.length;
  while (rows.length < table.rows) rows.push({});
  let modified = false;
  for (const [field, column] of Object.entries(table.columns)) {
    const first = isSame(column, before?.columns[field]) ? kept : 0;
    if (first === rows.length) continue;
    const values = valuesOf(column);
    for (let i = first; i < rows.length; i++) {
      (rows[i] as Datum)[field] = values[Math.floor(i / column.each) % values.length];
    }
    if (first < kept) {
      // One row tells Vega which field changed, and `reflow` has it read them all again.
      (changes.modify(rows[0], field, rows[0]?.[field]) as Reflowing).reflow();
      modified = true;
    }
  }
  if (!modified && !removed.length && kept === rows.length) return false;
  view.change(name, changes.insert(rows.slice(kept)));
  return true;
}
