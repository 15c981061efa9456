/** A categorical covariate's levels as buttons: side by side if they are few, else a list to search. */

import { barTitle, button, fill, h, set, tint } from "./dom";
import type { Level, LevelsCard, Marks, Send } from "./protocol";

const MOST_SIDE_BY_SIDE = 4;
const MOST_LISTED = 40;

export class Levels {
  readonly chart: HTMLElement;
  private readonly list = h("div", { class: "upc-levels" });
  private buttons = new Map<number, HTMLElement>();
  private chosen = new Set<number>();
  private readonly tallest: number;

  constructor(
    private readonly card: LevelsCard,
    private readonly send: Send,
  ) {
    this.tallest = card.levels.reduce((most, [, , count]) => Math.max(most, count), 1);
    this.list.dataset.layout = card.levels.length > MOST_SIDE_BY_SIDE ? "list" : "row";
    this.chart = h("div", {}, this.list);
    if (card.total > 12) {
      const label = `Search ${card.total.toLocaleString("en")} levels, worst first`;
      const search = h("input", { type: "search", placeholder: label, "aria-label": `Search ${card.name}` });
      search.addEventListener("input", () => this.draw(search.value.toLowerCase()));
      this.chart.prepend(search);
    }
    this.draw("");
  }

  mark(marks: Marks | undefined) {
    this.chosen = new Set(marks?.levels);
    this.list.classList.toggle("upc-choosing", marks !== undefined);
    for (const [code, element] of this.buttons) set(element, { "aria-pressed": this.chosen.has(code) });
  }

  private draw(query: string) {
    const found = this.card.levels.filter(([, label]) => label.toLowerCase().includes(query));
    this.buttons = new Map(found.slice(0, MOST_LISTED).map((level) => [level[0], this.level(level)]));
    const more = (query ? found.length : this.card.total) - this.buttons.size;
    const rest = more > 0 ? `and ${more.toLocaleString("en")} more` : found.length ? "" : "No such level.";
    fill(this.list, ...this.buttons.values(), rest && h("small", {}, rest));
  }

  private level([code, label, count, mean, score, short]: Level): HTMLElement {
    const { name, spread } = this.card;
    const bar = h("i");
    bar.style.cssText = `--share:${Math.max((count / this.tallest) * 100, 6)}%;background:${tint(score)}`;
    const attributes = {
      title: barTitle(label, count, mean, spread),
      "aria-pressed": this.chosen.has(code),
      "data-key": `level ${code} ${name}`,
    };
    const parts = [h("span", { class: "upc-track" }, bar), h("span", { class: "upc-label" }, short)];
    return button(attributes, () => this.send({ type: "level", name, code }), ...parts);
  }
}
