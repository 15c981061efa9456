/** The result in numbers and words, the selection that it rests on, and any message. */

import type { Link } from "./channel";
import { badge, button, fill, h, refill, set, write } from "./dom";
import type { Cause, Condition, Context, Headline, Send, Status, View } from "./protocol";

const LINKS: Record<Link, string | null> = {
  ready: null,
  slow: "Waiting for the kernel, which is busy or gone. What you see is from before your last change.",
  gone: "The kernel is gone, so nothing here will update. Run the cell again.",
};

function fact(label: string, value: string, title: string, name?: string): HTMLElement {
  return h("span", { title }, `${label} `, h("b", { "data-upc": name }, value));
}

export class HeadlineView {
  readonly element: HTMLElement;
  private readonly p = h("span", { class: "upc-p", "data-upc": "p" });
  private readonly top = h("div", { class: "upc-headline", "aria-live": "polite" });
  private readonly reading = h("p", { class: "upc-reading", "data-upc": "reading" });
  private readonly remarks = h("div", { class: "upc-remarks", "data-upc": "remarks" });
  private readonly facts = h("div", { class: "upc-facts" });
  private readonly chips = h("div", { class: "upc-chips" });
  private readonly message = h("p", { class: "upc-message", role: "alert", "data-upc": "message" });
  readonly notes = h("div", { class: "upc-notes", "data-upc": "notes" });
  private shown: unknown[] = [];

  constructor(private readonly send: Send) {
    const words = h("div", { class: "upc-words" }, this.reading, this.remarks);
    this.element = h("div", { class: "upc-result" }, this.top, this.facts, words, this.message, this.chips);
  }

  show(view: View, context: Context, cause: Cause | undefined, status: Status, link: Link) {
    const message = LINKS[link] ?? status.message ?? view.error;
    write(set(this.message, { hidden: !message }), message);
    const given = [view, context, cause, status];
    if (given.every((one, i) => one === this.shown[i])) return;
    this.shown = given;

    const { headline } = view;
    const about = context.interval && `Combined over draws. 90% Monte Carlo interval: ${context.interval}`;
    const doubts = headline?.doubts ?? [];
    this.element.classList.toggle("upc-doubted", doubts.length > 0);
    set(this.p, {
      "data-value": headline?.value,
      "data-provisional": Boolean(view.provisional),
      title: about,
    });
    write(this.p, headline ? headline.p.replace("=", view.provisional ? "≈" : "=") : "p = –");
    const verdict = headline ?? { verdict: "not run", mark: "–" };
    fill(
      this.top,
      this.p,
      badge(verdict, { "data-upc": "verdict", title: `At alpha ${status.alpha}, for this check alone` }),
      view.provisional &&
        h("span", { class: "upc-tag", "data-upc": "provisional" }, `provisional: ${view.provisional}`),
      cause &&
        h(
          "span",
          { class: "upc-tag", title: "The finding's own p-value, adjusted for the whole search" },
          `finding ${(context.finding ?? 0) + 1}: ${cause.p}`,
        ),
      headline && view.scans.length + view.where.length > 0 && this.exploratory(view),
      h("span", { class: "upc-subject", title: view.code }, view.title),
    );
    const remedy = cause && h("b", { "data-upc": "remedy" }, ` ${cause.remedy}`);
    const reading = doubts.join(" ") || (cause?.reading ?? headline?.reading);
    refill(this.reading, [reading, cause?.remedy], () => [reading, remedy]);
    const [remarks, notes] = [doubts.length ? [] : context.remarks, headline?.notes ?? []];
    refill(this.remarks, remarks, () => remarks.map((remark) => h("p", {}, remark)));
    fill(this.facts, ...(headline ? this.numbers(headline, context) : []), this.looks(status));
    refill(this.notes, notes, () => notes.map((note) => h("small", {}, note)));
    fill(
      this.chips,
      ...view.where.map((one) => this.chip("release", "only where ", one)),
      ...view.selected.map((one) => this.chip("clear", "", one)),
      view.found && h("span", {}, `Fits worst where ${view.found}`),
      headline &&
        view.marks.length > 0 &&
        button(
          { class: "upc-button", "data-upc": "keep", title: "Use only these rows in the checks that follow" },
          () => this.send({ type: "keep" }),
          "Keep only these",
        ),
      view.brushable &&
        !view.marks.length &&
        !view.where.length &&
        h("small", {}, "Drag across a covariate or click a level to compare those rows with the rest."),
    );
  }

  private numbers(headline: Headline, { visible }: Context): (HTMLElement | null)[] {
    const { bound, calibrated, effect, size, test } = headline;
    return [
      fact("bound", bound, "A p-value that is valid however the draws depend on each other"),
      calibrated === null ? null : fact("calibrated", calibrated, "Against the refits", "calibrated"),
      fact("effect", effect, "The largest gap between the average ECDFs; for extremes, the largest |z|"),
      h("span", {}, size),
      h("span", {}, test),
      visible === null
        ? null
        : fact(
            "visible",
            visible,
            "How much of this check the model's own fitting leaves to be seen",
            "visible",
          ),
    ];
  }

  private looks({ looks }: Status): HTMLElement {
    const title = "Distinct checks viewed, the overview's included. Look often enough and one will be small.";
    return h("span", { title }, h("b", { "data-upc": "looks" }, String(looks)), " looks");
  }

  private exploratory({ scans }: View): HTMLElement {
    const title =
      "You chose these rows after looking, so this p-value overstates the evidence. " +
      "The scan's p-value pays for searching all of a covariate.";
    const each = scans.map(({ name, p }) => `${scans.length > 1 ? `${name} ` : ""}${p ?? "…"}`);
    const scan = h("span", { "data-upc": "scan-p" }, each.join(", "));
    return h(
      "span",
      { class: "upc-tag", title, "data-upc": "exploratory" },
      "exploratory",
      each.length > 0 && " · scan p: ",
      scan,
    );
  }

  private chip(
    type: "clear" | "release",
    lead: string,
    { name, text, label: short }: Condition,
  ): HTMLElement {
    const attributes = { class: "upc-chip", title: `Remove: ${text}`, "data-upc": `chip-${type}` };
    const label = h("span", { class: "upc-label" }, lead + short);
    return button(
      { ...attributes, "data-key": `${type} ${name}` },
      () => this.send({ type, name }),
      label,
      "×",
    );
  }
}
