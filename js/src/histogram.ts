/** A number's or a date's bars, which can be brushed. A drag paints at once, and the kernel catches up. */

import { barTitle, fill, h, onCommit, tint } from "./dom";
import type { AxisCard, Marks, Send } from "./protocol";

type Span = [number, number];
const LEAST_DRAG_PX = 3;

export class Histogram {
  readonly chart: HTMLElement;
  readonly limits: HTMLInputElement[];
  private readonly brushes = h("div", { class: "upc-brushes" });
  private readonly start: number;
  private readonly length: number;
  private drag: { from: number; x: number; span: Span | null } | null = null;
  private spans: Span[] = [];

  constructor(
    private readonly card: AxisCard,
    private readonly send: Send,
  ) {
    const { edges, counts, means, name } = card;
    this.start = edges[0] ?? 0;
    this.length = (edges.at(-1) ?? 1) - this.start;
    const tallest = Math.max(...counts, 1);
    const bars = counts.map((count, i) => {
      const mean = means[i] ?? 0.5;
      const bar = h("i");
      bar.style.cssText = `height:${count ? Math.max((count / tallest) * 100, 6) : 0}%;background:${tint(mean)}`;
      const slot = h("span", { title: barTitle(this.label(this.spanOfBar(i)), count, mean) }, bar);
      slot.style.width = `${(((edges[i + 1] ?? 0) - (edges[i] ?? 0)) / this.length) * 100}%`;
      return slot;
    });
    this.chart = h("div", { class: "upc-histogram" }, ...bars, this.brushes);
    this.chart.addEventListener("pointerdown", this.press);
    this.chart.addEventListener("pointermove", this.move);
    this.chart.addEventListener("pointerup", this.release);
    this.chart.addEventListener("pointercancel", this.release);

    this.limits = (["from", "to"] as const).map((word, i) =>
      h("input", {
        class: "upc-limit",
        placeholder: card.ends[i],
        title: "Type a limit, then press Enter",
        "aria-label": `${name} ${word}`,
        "data-key": `${word} ${name}`,
      }),
    );
    for (const input of this.limits) {
      onCommit(input, () => {
        const [low = "", high = ""] = this.limits.map((limit) => limit.value);
        send({ type: "typed", name, low, high });
      });
    }
  }

  mark(marks: Marks | undefined) {
    this.spans = marks?.spans ?? [];
    if (!this.drag?.span) this.paint(this.spans);
    this.limits.forEach((input, i) => {
      // Leave alone what is being typed.
      const text = marks?.typed[i] ?? "";
      if (input.dataset.shown !== text || !input.matches(":focus")) input.value = text;
      input.dataset.shown = text;
    });
  }

  private paint(spans: Span[]) {
    const { values, edges, reach } = this.card;
    const share = (value: number) => Math.min(Math.max((value - this.start) / this.length, 0), 1) * 100;
    const drawn = spans.map(([low, high]) => {
      const first = values ? values.findIndex((value) => value >= low) : -1;
      const last = values ? values.filter((value) => value <= high).length : -1;
      const [from, to] = values
        ? [edges[first] ?? low, edges[last] ?? high]
        : [low - reach[0], high + reach[1]];
      const brush = h("div", { class: "upc-brush" });
      brush.style.cssText = `left:${share(from)}%;width:${Math.max(share(to) - share(from), 0)}%`;
      return brush;
    });
    fill(this.brushes, ...drawn);
  }

  private label([low, high]: Span): string {
    const text = (value: number) =>
      this.card.kind === "date"
        ? new Date(value).toISOString().slice(0, this.card.step < 86_400_000 ? 19 : 10)
        : String(Number(value.toPrecision(12)));
    return low === high ? text(low) : `${text(low)} to ${text(high)}`;
  }

  private barAt(position: number): number {
    return this.card.edges.slice(1, -1).filter((edge) => edge <= position).length;
  }

  private spanOfBar(i: number): Span {
    const { values, edges, reach } = this.card;
    const value = values?.[i];
    return value === undefined
      ? [(edges[i] ?? 0) + reach[0], (edges[i + 1] ?? 0) - reach[1]]
      : [value, value];
  }

  private positionOf(event: PointerEvent): number {
    const box = this.chart.getBoundingClientRect();
    return this.start + Math.min(Math.max((event.clientX - box.left) / box.width, 0), 1) * this.length;
  }

  private snap(position: number): number {
    return this.card.values?.[this.barAt(position)] ?? Math.round(position / this.card.step) * this.card.step;
  }

  private brush([low, high]: Span, dragging: boolean) {
    this.paint([[low, high]]);
    this.send({ type: "brush", name: this.card.name, low, high, dragging });
  }

  private press = (event: PointerEvent) => {
    if (event.button !== 0) return;
    // Otherwise JupyterLab starts to select text.
    event.preventDefault();
    this.chart.setPointerCapture(event.pointerId);
    this.drag = { from: this.positionOf(event), x: event.clientX, span: null };
  };

  private move = (event: PointerEvent) => {
    const drag = this.drag;
    if (!drag || (!drag.span && Math.abs(event.clientX - drag.x) < LEAST_DRAG_PX)) return;
    const [from, to] = [this.snap(drag.from), this.snap(this.positionOf(event))];
    const span: Span = [Math.min(from, to), Math.max(from, to)];
    if (span[0] === drag.span?.[0] && span[1] === drag.span[1]) return;
    drag.span = span;
    this.brush(span, true);
  };

  private release = () => {
    const drag = this.drag;
    this.drag = null;
    if (!drag) return;
    const at = this.snap(drag.from);
    if (drag.span) this.brush(drag.span, false);
    else if (this.spans.some(([low, high]) => low <= at && at <= high)) {
      this.send({ type: "clear", name: this.card.name });
    } else this.brush(this.spanOfBar(this.barAt(drag.from)), false);
  };
}
