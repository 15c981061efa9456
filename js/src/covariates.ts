/** The list of covariates, one card each. */

import { DrawBars } from "./bars";
import { barTitle, button, fill, h, set, tint } from "./dom";
import { Histogram } from "./histogram";
import { Levels } from "./levels";
import type { Card, Send, View } from "./protocol";

const SEARCH_FROM = 9;
const PAGE = 20;

class CardView {
  readonly element: HTMLElement;
  private readonly body: Histogram | Levels | DrawBars;
  private readonly cycles: HTMLElement[];
  private readonly title: HTMLElement;
  private readonly add: HTMLElement;
  private readonly clear: HTMLElement;
  private readonly missing: HTMLElement | null = null;

  constructor(
    private readonly card: Card,
    send: Send,
  ) {
    const { name, label, caution } = card;
    const act = (action: string, title: string, onClick: (event: MouseEvent) => void, text: string) =>
      button(
        { title, "aria-label": title, "data-upc": action, "data-key": `${action} ${name}` },
        onClick,
        text,
      );
    const stratify = (add: boolean) => send({ type: "stratify", name, add });
    this.title = act("title", `Stratify by ${name}`, (event) => stratify(event.shiftKey), label);
    this.add = act("add", `Also stratify by ${name}`, () => stratify(true), "+");
    this.clear = act("clear", `Clear the brush on ${name}`, () => send({ type: "clear", name }), "clear");
    const scan = act(
      "scan",
      `Scan ${name} for its worst ${card.kind === "levels" ? "level or run of levels" : "interval"}`,
      () => send({ type: "scan", name }),
      "scan",
    );
    if (card.missing) {
      const { count, mean, score } = card.missing;
      const choose = () => send({ type: "level", name, code: -1 });
      this.missing = act(
        "missing",
        barTitle(`${name} missing`, count, mean, card.spread),
        choose,
        `${count} missing`,
      );
      this.missing.style.borderBottomColor = tint(score);
    }
    if (card.kind === "draws") this.body = new DrawBars(card, send);
    else this.body = card.kind === "levels" ? new Levels(card, send) : new Histogram(card, send);
    scan.hidden = card.kind === "draws";
    this.cycles = ("cycles" in card ? card.cycles : []).map((part) =>
      act(part, `Compare the ${part}s of ${name}`, () => send({ type: "cycle", name, part }), part),
    );
    const scale = "scale" in card && card.scale !== "linear" && h("small", {}, `${card.scale} axis`);
    set(this.body.chart, { "data-upc": "covariate", "data-name": name });
    const [from, to] = this.body instanceof Levels ? [] : this.body.limits;
    this.element = h(
      "div",
      { class: "upc-card", role: "group", "aria-label": name, "data-upc": "card", "data-card": name },
      h("header", {}, this.title, h("span", { class: "upc-tools" }, this.clear, this.add, scan)),
      caution && h("small", { class: "upc-caution" }, `Not a default check: ${caution}.`),
      this.body.chart,
      (from || this.missing) && h("footer", {}, from, scale, this.missing, to),
      this.cycles.length > 0 && h("div", { class: "upc-tools upc-cycles" }, "by", ...this.cycles),
    );
  }

  follow(view: View) {
    const { name } = this.card;
    const marks = view.marks.find((one) => one.name === name);
    this.body.mark(marks);
    this.element.classList.toggle("upc-found", view.found !== null);
    set(this.title, { "aria-pressed": view.on.includes(name) });
    this.add.hidden = !view.canAdd || view.on.includes(name) || this.card.kind === "draws";
    for (const part of this.cycles) {
      set(part, { "aria-pressed": view.on.includes(name) && view.cycle === part.dataset.upc });
    }
    this.clear.hidden = !marks || view.found !== null;
    if (this.missing) set(this.missing, { "aria-pressed": marks?.missing ?? false });
  }
}

export class Covariates {
  readonly element: HTMLElement;
  private readonly list = h("div", { class: "upc-cards" });
  private readonly search = h("input", { type: "search", "aria-label": "Search covariates" });
  private readonly key = h("div", {
    class: "upc-key",
    title:
      "Bars are tinted by the evidence in them: grey within one standard error, full at three and a half",
  });
  private cards: Card[] = [];
  private views = new Map<Card, CardView>();
  private drawn: Card[] = [];
  private view: View | null = null;
  private most = PAGE;

  constructor(private readonly send: Send) {
    const heading = h("h3", {}, "Covariates", h("small", {}, "drag, or click"));
    this.element = h("section", { class: "upc-covariates" }, heading, this.key, this.search, this.list);
    this.search.addEventListener("input", () => this.draw(true));
  }

  setCards(cards: Card[]) {
    this.cards = cards;
    this.views.clear();
    this.element.hidden = !cards.length;
    const [low, high] = cards[0]?.spread ? ["model too wide", "too narrow"] : ["model too high", "too low"];
    fill(this.key, low, h("i"), high);
    this.search.hidden = cards.length < SEARCH_FROM;
    if (this.search.hidden) this.search.value = "";
    this.search.placeholder = `Search ${cards.length} covariates`;
    this.draw(true);
  }

  follow(view: View) {
    const before = this.view?.on[0];
    this.view = view;
    this.draw(false);
    if (view.on[0] !== before && !this.list.matches(":hover")) this.reveal(view.on[0]);
  }

  /** Scroll the list, and not the page, to a covariate that is out of sight. */
  private reveal(name: string | undefined) {
    const card = [...this.views].find(([one]) => one.name === name)?.[1].element.getBoundingClientRect();
    const list = this.list.getBoundingClientRect();
    if (card && (card.top < list.top || card.bottom > list.bottom))
      this.list.scrollTop += card.top - list.top;
  }

  private draw(anew: boolean) {
    const query = this.search.value.toLowerCase();
    const inUse = new Set([...(this.view?.on ?? []), ...(this.view?.marks ?? []).map((one) => one.name)]);
    const found = this.cards.filter((card) => `${card.name} ${card.label}`.toLowerCase().includes(query));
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
