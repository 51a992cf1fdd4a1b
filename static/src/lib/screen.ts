import { Store, useStore } from "./store";

/** The same width as in the style sheets of the shell and the trading page. */
const query = matchMedia("(max-width: 960px)");
const small = new Store(query.matches);
query.addEventListener("change", ({ matches }) => small.set(matches));

export function usePhone(): boolean {
  return useStore(small);
}
