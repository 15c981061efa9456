/** The default checks, worst first. */

import { badge, button, fill, h, set } from "./dom";
import type { Overview, Row, Send } from "./protocol";

const PAGE = 60;

export class OverviewList {
  readonly element: HTMLElement;
  private readonly progress = h("small");
  private readonly list = h("div", { class: "upc-rows" });
  private buttons = new Map<string, HTMLElement>();
  private current = "";
  private most = PAGE;

  constructor(private readonly send: Send) {
    const heading = h("h3", {}, "All checks", this.progress);
    this.element = h("section", { class: "upc-overview", "data-upc": "overview" }, heading, this.list);
  }

  show(overview: Overview) {
    const { rows, total, waiting, notes } = overview;
    this.progress.textContent = waiting ? `${total - waiting} of ${total} done` : "worst first";
    this.buttons = new Map(rows.slice(0, this.most).map((row) => [row.code, checkRow(row, this.send)]));
    const extend = () => {
      this.most += PAGE;
      this.show(overview);
    };
    const left = rows.length - this.buttons.size;
    fill(
      this.list,
      ...this.buttons.values(),
      left > 0 && button({ class: "upc-button", "data-key": "more" }, extend, `Show more (${left} left)`),
      ...notes.map((note) => h("small", {}, note)),
    );
    this.follow(this.current);
  }

  follow(code: string) {
    this.current = code;
    for (const [own, element] of this.buttons) set(element, { "aria-current": own === code });
  }
}

export function checkRow(row: Row & { provisional?: boolean }, send: Send): HTMLElement {
  const numbers = `p ${row.p}, adjusted ${row.adjusted}${row.provisional ? " (provisional)" : ""}`;
  const element = button(
    { title: `${row.title}\n${row.reason ?? numbers}`, "data-key": row.code, "data-verdict": row.verdict },
    () => send({ type: "load", code: row.code }),
    h("span", {}, `${row.provisional ? "≈ " : ""}${row.label}`),
    badge(row),
  );
  element.style.setProperty("--share", `${Math.min(Math.sqrt(row.strength / 16), 1) * 100}%`);
  return element;
}
