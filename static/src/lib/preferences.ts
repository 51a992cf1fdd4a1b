/** Choices that this browser remembers. Where storage is blocked they last until a reload. */

import { Store } from "./store";

export function preference<T extends string>(
  name: string,
  fallback: T,
  storage: "localStorage" | "sessionStorage" = "localStorage",
): Store<T> {
  const key = `kaunter.${name}`;
  const store = new Store(fallback);
  try {
    store.value = (window[storage].getItem(key) as T | null) ?? fallback;
    store.listen(() => window[storage].setItem(key, store.value));
  } catch {
    // Storage is blocked.
  }
  return store;
}

const prefersLight = matchMedia("(prefers-color-scheme: light)").matches;
export const theme = preference<"dark" | "light">("theme", prefersLight ? "light" : "dark");

function applyTheme(): void {
  document.documentElement.dataset.theme = theme.value;
}

applyTheme();
theme.listen(applyTheme);

/** A colour of the current theme, for canvases, which cannot use CSS variables. */
export function token(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
