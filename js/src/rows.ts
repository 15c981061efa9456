/** The selection's worst rows, as a table that sorts by any column. */

import { button, fill, h, set, write } from "./dom";
import type { RowList } from "./protocol";

export class RowTable {
  readonly element: HTMLElement;
  private readonly title = h("span", { class: "upc-plot-title" });
  private readonly head = h("tr");
  private readonly body = h("tbody");
  private readonly note = h("small");
  private readonly scroller: HTMLElement;
  private list: RowList | null = null;
  private names = "";
  private sort: { name: string; place: number; direction: 1 | -1 } | null = null;

  constructor(tools: HTMLElement) {
    const table = h("table", {}, h("thead", {}, this.head), this.body);
    this.scroller = h("div", { class: "upc-table", tabindex: 0 }, table);
    const caption = h("figcaption", {}, this.title, tools);
    this.element = h("figure", { class: "upc-plot", "data-upc": "rows" }, caption, this.scroller, this.note);
  }

  show(list: RowList | null) {
    set(this.element, { hidden: !list });
    if (list === this.list) return;
    this.list = list;
    if (!list) return;
    write(this.title, list.title);
    write(this.note, list.note);
    if (this.sort && list.columns[this.sort.place]?.name !== this.sort.name) this.sort = null;
    this.draw(list);
    const found = this.body.querySelector<HTMLElement>("[aria-current=true]");
    if (found) this.scroller.scrollTop = found.offsetTop - this.scroller.clientHeight / 2;
  }

  private draw({ columns, positions, found }: RowList) {
    const names = JSON.stringify(columns.map((column) => column.name));
    if (names !== this.names) {
      this.names = names;
      const heading = ({ name, label }: RowList["columns"][number], place: number) =>
        h(
          "th",
          { scope: "col" },
          button({ title: `Sort by ${name}` }, () => this.sortBy(name, place), label),
        );
      fill(this.head, ...columns.map(heading));
      fill(this.body);
    }
    const { place, direction } = this.sort ?? { place: -1, direction: 1 };
    [...this.head.children].forEach((cell, i) => {
      set(cell, { "aria-sort": i === place ? (direction > 0 ? "ascending" : "descending") : null });
    });
    const ranks = columns[place]?.ranks ?? [];
    const order = positions.map((_, i) => i).sort((a, b) => direction * ((ranks[a] ?? 0) - (ranks[b] ?? 0)));
    // The cells are kept and their text changed, which is quick enough to follow a drag.
    while (this.body.rows.length > order.length) this.body.deleteRow(-1);
    order.forEach((i, line) => {
      const row = this.body.rows[line] ?? this.body.appendChild(h("tr", {}, ...columns.map(() => h("td"))));
      set(row, { "data-position": positions[i], "aria-current": positions[i] === found });
      columns.forEach(({ texts }, j) => {
        const cell = row.cells[j];
        if (cell) write(cell, texts[i] ?? "");
      });
    });
  }

  /** Descending, then ascending, then worst first again. */
  private sortBy(name: string, place: number) {
    const before = this.sort?.place === place ? this.sort.direction : 0;
    this.sort = before > 0 ? null : { name, place, direction: before < 0 ? 1 : -1 };
    if (this.list) this.draw(this.list);
  }
}
