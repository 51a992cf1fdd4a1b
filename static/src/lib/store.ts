import { useLayoutEffect, useReducer } from "preact/hooks";

/** Feeds change far more often than anyone can read, so they repaint at most this often. */
const REPAINT_MS = 100;
const REFETCH_MS = 600;

const touched = new Set<Store<unknown>>();
let lastRepaint = 0;

function repaint(): void {
  lastRepaint = performance.now();
  const stores = [...touched];
  touched.clear();
  for (const store of stores) store.notify();
}

/** A value that components follow with `useStore`. */
export class Store<T> {
  private readonly listeners = new Set<() => void>();
  private notifying = false;

  constructor(public value: T) {}

  set(value: T): void {
    this.value = value;
    this.notify();
  }

  /** Say that the value was changed in place. Many calls make one repaint. */
  touch(): void {
    if (!touched.size) setTimeout(repaint, lastRepaint + REPAINT_MS - performance.now());
    touched.add(this);
  }

  /** Like `touch`, but seldom enough for listeners that fetch something. */
  notifySoon(): void {
    if (this.notifying) return;
    this.notifying = true;
    setTimeout(() => {
      this.notifying = false;
      this.notify();
    }, REFETCH_MS);
  }

  notify(): void {
    for (const listener of [...this.listeners]) listener();
  }

  listen(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, render] = useReducer<number, void>((count) => count + 1, 0);
  useLayoutEffect(() => store.listen(render), [store]);
  return store.value;
}
