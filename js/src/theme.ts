/** Following the host page's light or dark theme. */

import type { Config } from "vega-lite";

export type Theme = { text: string; page: string; font: string; dark: boolean };

export function readTheme(element: HTMLElement): Theme {
  const { color: text, fontFamily: font } = getComputedStyle(element);
  const [red = 0, green = 0, blue = 0] = (text.match(/[\d.]+/g) ?? []).map(Number);
  const dark = red + green + blue > 384;
  return { text, page: dark ? "#111" : "#fff", font, dark };
}

/** JupyterLab and marimo both announce a theme by an attribute, and its styles can arrive a little later. */
export function watchTheme(onChange: () => void): () => void {
  const soon = () => {
    for (const delay of [0, 300, 1500]) setTimeout(onChange, delay);
  };
  const observer = new MutationObserver(soon);
  for (const element of [document.body, document.documentElement]) {
    observer.observe(element, { attributeFilter: ["class", "data-theme", "data-jp-theme-name"] });
  }
  return () => observer.disconnect();
}

export function chartConfig({ text, font, dark }: Theme): Config {
  const line = dark ? "#666" : "#bbb";
  const words = { labelColor: text, titleColor: text, titleFontWeight: "normal" as const };
  return {
    font,
    aria: false,
    view: { stroke: null },
    text: { color: text },
    title: { color: text },
    axis: { ...words, domainColor: line, tickColor: line, gridColor: dark ? "#2c2c2c" : "#eee" },
    legend: { ...words, labelFontSize: 11 },
  };
}
