/** From an Altair specification to a live Vega view. */

import { parse, View } from "vega";
import { type Config, compile, type TopLevelSpec } from "vega-lite";
import { Handler } from "vega-tooltip";

export function makeView(container: HTMLElement, spec: unknown, config: Config, dark: boolean): View {
  const compiled = compile(spec as TopLevelSpec, { config }).spec;
  const tooltip = new Handler({ theme: dark ? "dark" : "light" }).call;
  return new View(parse(compiled), { renderer: "canvas", container, hover: false, tooltip });
}
