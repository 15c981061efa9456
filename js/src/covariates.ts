/** The list of covariates, one card each. */

import { barTitle, button, fill, h, set, tint } from "./dom";
import { Histogram } from "./histogram";
import { Levels } from "./levels";
import type { Card, Send, View } from "./protocol";

const SEARCH_FROM = 9;
const PAGE = 20;

class CardView {
  readonly element: HTMLElement;
  private readonly body: Histogram | Levels;
  private readonly title: HTMLElement;
  private readonly add: HTMLElement;
  private readonly clear: HTMLElement;
  private readonly missing: HTMLElement | null = null;

  constructor(
    private readonly card: Card,
    send: Send,
  ) {
    const { name, caution } = card;
    const act = (action: string, title: string, onClick: (event: MouseEvent) => void, text: string) =>
      button(
        { title, "aria-label": title, "data-upc": action, "data-key": `${action} ${name}` },
        onClick,
        text,
      );
    const stratify = (add: boolean) => send({ type: "stratify", name, add });
    this.title = act("title", `Stratify by ${name}`, (event) => stratify(event.shiftKey), name);
    this.add = act("add", `Also stratify by ${name}`, () => stratify(true), "+");
    this.clear = act("clear", `Clear the brush on ${name}`, () => send({ type: "clear", name }), "clear");
    const scan = act(
      "scan",
      `Scan ${name} for its worst interval`,
      () => send({ type: "scan", name }),
      "scan",
    );
    if (card.missing) {
      const { count, mean } = card.missing;
      const choose = () => send({ type: "level", name, code: -1 });
      this.missing = act("missing", barTitle(`${name} missing`, count, mean), choose, `${count} missing`);
      this.missing.style.borderBottomColor = tint(mean);
    }
    this.body = card.kind === "levels" ? new Levels(card, send) : new Histogram(card, send);
    set(this.body.chart, { "data-upc": "covariate", "data-name": name });
    const [from, to] = this.body instanceof Histogram ? this.body.limits : [];
    this.element = h(
      "div",
      { class: "upc-card", role: "group", "aria-label": name, "data-upc": "card", "data-card": name },
      h("header", {}, this.title, h("span", { class: "upc-tools" }, this.clear, this.add, scan)),
      caution && h("small", { class: "upc-caution" }, `Not in the overview: ${caution}.`),
      this.body.chart,
      (from || this.missing) && h("footer", {}, from, this.missing, to),
    );
  }

  follow(view: View) {
    const { name } = this.card;
    const marks = view.marks.find((one) => one.name === name);
    this.body.mark(marks);
    this.element.classList.toggle("upc-found", view.found !== null);
    set(this.title, { "aria-pressed": view.on.includes(name) });
    this.add.hidden = !view.canAdd || view.on.includes(name);
    this.clear.hidden = !marks || view.found !== null;
    if (this.missing) set(this.missing, { "aria-pressed": marks?.missing ?? false });
  }
}

export class Covariates {
  readonly element: HTMLElement;
  private readonly list = h("div", { class: "upc-cards" });
  private readonly search = h("input", { type: "search", "aria-label": "Search covariates" });
  private cards: Card[] = [];
  private views = new Map<Card, CardView>();
  private drawn: Card[] = [];
  private view: View | null = null;
  private most = PAGE;

  constructor(private readonly send: Send) {
    const key = h(
      "div",
      { class: "upc-key", title: "Bars are tinted by their mean u-value" },
      "model too high",
      h("i"),
      "too low",
    );
    const heading = h("h3", {}, "Covariates", h("small", {}, "drag, or click"));
    this.element = h("section", { class: "upc-covariates" }, heading, key, this.search, this.list);
    this.search.addEventListener("input", () => this.draw(true));
  }

  setCards(cards: Card[]) {
    this.cards = cards;
    this.views.clear();
    this.element.hidden = !cards.length;
    this.search.hidden = cards.length < SEARCH_FROM;
    if (this.search.hidden) this.search.value = "";
    this.search.placeholder = `Search ${cards.length} covariates`;
    this.draw(true);
  }

  follow(view: View) {
    this.view = view;
    this.draw(false);
  }

  private draw(anew: boolean) {
    const query = this.search.value.toLowerCase();
    const inUse = new Set([...(this.view?.on ?? []), ...(this.view?.marks ?? []).map((one) => one.name)]);
    const found = this.cards.filter((card) => card.name.toLowerCase().includes(query));
    const shown = found.filter((card, i) => i < this.most || inUse.has(card.name));
    const views = shown.map((card) => this.views.get(card) ?? new CardView(card, this.send));
    // Moving a card in the document would end a drag on it.
    if (anew || shown.some((card) => !this.drawn.includes(card))) {
      this.views = new Map(shown.map((card, i) => [card, views[i] as CardView]));
      this.drawn = shown;
      const extend = () => {
        this.most += PAGE;
        this.draw(true);
      };
      const left = found.length - shown.length;
      fill(
        this.list,
        ...views.map((view) => view.element),
        left > 0 && button({ class: "upc-button", "data-key": "more" }, extend, `Show more (${left} left)`),
        !found.length && h("small", {}, "No covariate has that in its name."),
      );
    }
    for (const view of this.views.values()) if (this.view) view.follow(this.view);
  }
}
