/** The bars of a covariate that has other values in each draw. It can be tested, but no rows selected by it. */

import { barTitle, h, tint } from "./dom";
import type { Bars, DrawsCard, Send } from "./protocol";

export function bars({ counts, means, scores, spread }: Bars, label: (i: number) => string): HTMLElement[] {
  const tallest = Math.max(...counts, 1);
  return counts.map((count, i) => {
    const bar = h("i");
    const height = count ? Math.max((count / tallest) * 100, 6) : 0;
    bar.style.cssText = `height:${height}%;background:${tint(scores[i] ?? 0)}`;
    const slot = h("span", { title: barTitle(label(i), count, means[i] ?? 0.5, spread) }, bar);
    slot.style.width = `${100 / counts.length}%`;
    return slot;
  });
}

export class DrawBars {
  readonly chart: HTMLElement;
  readonly limits: HTMLElement[];

  constructor(card: DrawsCard, send: Send) {
    const label = () => "Click to test it. It differs from draw to draw, so it cannot be brushed.\nThis bar";
    this.chart = h("div", { class: "upc-histogram upc-fixed" }, ...bars(card, label));
    this.chart.addEventListener("click", () => send({ type: "stratify", name: card.name, add: false }));
    this.limits = card.ends.map((end) => h("small", { class: "upc-limit" }, end));
  }

  /** No selection can lie on it. */
  mark() {}
}
