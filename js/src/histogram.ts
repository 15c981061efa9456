/** A number's or a date's bars, which can be brushed. A drag paints at once, and the kernel catches up. */

import { bars } from "./bars";
import { fill, h, onCommit } from "./dom";
import type { AxisCard, Marks, Send } from "./protocol";

type Span = [number, number];
const LEAST_DRAG_PX = 3;

/** From one rising list to another, by straight lines, and no further than their ends. */
function interpolate(value: number, from: number[], to: number[]): number {
  const i = from.slice(1, -1).filter((edge) => edge <= value).length;
  const [low = 0, high = 1, start = 0, end = 1] = [from[i], from[i + 1], to[i], to[i + 1]];
  return start + Math.min(Math.max((value - low) / (high - low), 0), 1) * (end - start);
}

export class Histogram {
  readonly chart: HTMLElement;
  readonly limits: HTMLInputElement[];
  private readonly brushes = h("div", { class: "upc-brushes" });
  /** How far along the axis each edge is drawn. */
  private readonly shares: number[];
  private drag: { from: number; x: number; span: Span | null } | null = null;
  private spans: Span[] = [];

  constructor(
    private readonly card: AxisCard,
    private readonly send: Send,
  ) {
    const { edges, name, scale } = card;
    const [start, length] = [edges[0] ?? 0, (edges.at(-1) ?? 1) - (edges[0] ?? 0)];
    this.shares = edges.map((edge, i) =>
      scale === "linear" ? (edge - start) / length : i / (edges.length - 1),
    );
    const slots = bars(card, (i) => this.label(this.spanOfBar(i)));
    slots.forEach((slot, i) => {
      slot.style.width = `${((this.shares[i + 1] ?? 0) - (this.shares[i] ?? 0)) * 100}%`;
    });
    this.chart = h("div", { class: "upc-histogram" }, ...slots, this.brushes);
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
    const share = (value: number) => interpolate(value, edges, this.shares) * 100;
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
    return interpolate((event.clientX - box.left) / box.width, this.shares, this.card.edges);
  }

  private snap(position: number): number {
    const bar = this.barAt(position);
    const step = this.card.steps?.[bar] ?? this.card.step;
    return this.card.values?.[bar] ?? Math.round(position / step) * step;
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
