/** From an Altair specification to a live Vega view. */

import { logger, parse, View, Warn } from "vega";
import { type Config, compile, type TopLevelSpec } from "vega-lite";
import { Handler } from "vega-tooltip";

export function makeView(container: HTMLElement, spec: unknown, config: Config, dark: boolean): View {
  const compiled = compile(spec as TopLevelSpec, { config }).spec;
  const tooltip = new Handler({ theme: dark ? "dark" : "light" }).call;
  // A layer with nothing to draw, such as the refits where there is no reference, has no extent.
  const log = logger(Warn, undefined, (method, level, input) => {
    if (!String(input[0]).startsWith("Infinite extent")) console[method](level, ...input);
  });
  return new View(parse(compiled), { renderer: "canvas", container, hover: false, tooltip, logger: log });
}
