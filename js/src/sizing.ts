/** Fitting a specification into a box. */

import type { Spec } from "./protocol";

/** What the axes, headings and legend of small multiples take, beyond the plots themselves. */
export type Margins = { across: number; down: number };

/** Vega-Lite cannot fit small multiples to a size, so those need their `margins`, guessed or measured. */
export function sized(spec: Spec, width: number, height: number, names: string[], margins?: Margins): Spec {
  const frame = { background: "transparent", padding: 3 };
  const entry = 30 + 6.2 * Math.max(...names.map((name) => name.length), 1);
  const legendColumns = Math.max(Math.floor((width - 60) / entry), 1);
  if (!spec.concat) {
    const autosize = { type: "fit", contains: "padding" };
    return { ...withRoom(spec, legendColumns, width), ...frame, width, height, autosize };
  }
  const { columns, lines } = grid(spec.concat.length, width, height);
  const { across, down } = margins ?? { across: 20 + 46 * columns, down: 40 + 48 * lines };
  const part = {
    width: Math.max(Math.floor((width - across) / columns), 20),
    height: Math.max(Math.floor((height - down) / lines), 20),
  };
  const concat = spec.concat.map((one, i) => {
    const own = withRoom(one, legendColumns, part.width + 8);
    return { ...bare(own, i % columns > 0, i + columns < (spec.concat?.length ?? 0)), ...part };
  });
  return { ...spec, ...frame, columns, concat };
}

/** The margins of small multiples that were made by `sized`, and drawn at this size. */
export function marginsOf(spec: Spec, width: number, height: number): Margins {
  const [parts, columns] = [spec.concat ?? [], spec.columns ?? 1];
  return {
    across: width - columns * Number(parts[0]?.width),
    down: height - Math.ceil(parts.length / columns) * Number(parts[0]?.height),
  };
}

/** The arrangement whose cells are largest. */
function grid(count: number, width: number, height: number) {
  const options = [1, 2, 3, 4].map((columns) => ({ columns, lines: Math.ceil(count / columns) }));
  const room = ({ columns, lines }: (typeof options)[number]) =>
    Math.min((width - 50) / columns / 1.2, (height - 70) / lines);
  return options.reduce((best, one) => (room(one) > room(best) ? one : best));
}

function edited(spec: Spec, edit: (key: string, value: Spec) => Spec): Spec {
  const visit = (key: string, value: unknown) =>
    value && typeof value === "object" && !Array.isArray(value) ? edit(key, value as Spec) : value;
  return JSON.parse(JSON.stringify(spec), visit);
}

function withRoom(spec: Spec, columns: number, limit: number): Spec {
  return edited(spec, (key, value) => {
    if (key === "legend" && value.orient === "top") return { ...value, columns };
    return key === "mark" && "limit" in value ? { ...value, limit } : value;
  });
}

/** An inner plot shares its neighbours' axes. */
function bare(spec: Spec, hasLeft: boolean, hasBelow: boolean): Spec {
  return edited(spec, (key, value) => {
    if (!value.axis || !((key === "y" && hasLeft) || (key === "x" && hasBelow))) return value;
    return { ...value, title: null, axis: { ...value.axis, labels: false, ticks: false, minExtent: 0 } };
  });
}
