/** What to change: the diagnosis's findings, in the order in which to mend them. */

import { button, fill, h, set } from "./dom";
import { checkRow } from "./overview";
import type { Cause, Causes, Send } from "./protocol";

export class CauseList {
  readonly element: HTMLElement;
  private readonly progress = h("small");
  private readonly list = h("div");
  private items: { head: HTMLElement; body: HTMLElement; codes: string[] }[] = [];
  private open: number | null = null;

  constructor(private readonly send: Send) {
    const heading = h("h3", {}, "What to change", this.progress);
    this.element = h("section", { class: "upc-causes", "data-upc": "causes" }, heading, this.list);
  }

  show({ findings, searching, error, notes }: Causes) {
    this.progress.textContent = findings.length > 1 ? "mend in this order" : "";
    this.items = findings.map((cause, place) => this.item(cause, place));
    const empty = searching
      ? "Searching for causes. Explore meanwhile."
      : "The search found no cause of misfit.";
    fill(
      this.list,
      ...this.items.flatMap(({ head, body }) => [head, body]),
      (error || !findings.length) && h("small", { role: "status" }, error ?? empty),
      notes.length > 0 &&
        h(
          "details",
          {},
          h("summary", {}, "Notes on the search"),
          ...notes.map((note) => h("small", {}, note)),
        ),
    );
  }

  /** A finding stays open while its own check is on screen, or one that it explains. */
  follow(current: number | null, code: string) {
    this.open = current ?? (this.items[this.open ?? -1]?.codes.includes(code) ? this.open : null);
    this.items.forEach(({ head, body }, place) => {
      set(head, { "aria-current": place === current, "aria-expanded": place === this.open });
      set(body, { hidden: place !== this.open });
      for (const row of body.querySelectorAll<HTMLElement>("button")) {
        set(row, { "aria-current": row.dataset.key === code && current === null });
      }
    });
  }

  private item({ kind, title, reading, remedy, explains }: Cause, place: number) {
    const count = explains?.length ?? 0;
    const head = button(
      {
        class: "upc-cause",
        title: `${reading}\n${remedy}`,
        "data-upc": "finding",
        "data-kind": kind,
        "data-key": `finding ${place}`,
      },
      () => this.send({ type: "finding", place }),
      h("b", {}, String(place + 1)),
      h("span", {}, title),
      count > 0 && h("small", {}, `explains ${count} check${count === 1 ? "" : "s"}`),
    );
    const rows = (explains ?? []).map((row) => checkRow(row, this.send));
    const body = h(
      "div",
      { class: "upc-rows upc-explained", "data-upc": "explained", hidden: true },
      ...rows,
    );
    return { head, body, codes: (explains ?? []).map((row) => row.code) };
  }
}
