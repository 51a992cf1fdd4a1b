/** Choosing some rows of a table, by their numbers. */

import { useEffect, useState } from "preact/hooks";

/** The choice is dropped when `list`, which names what the table shows, changes. */
export function useTicks(list: string) {
  const [ticked, setTicked] = useState<ReadonlySet<number>>(new Set());
  const set = (ids: number[], on: boolean) =>
    setTicked((old) => {
      const changed = new Set(old);
      for (const id of ids) on ? changed.add(id) : changed.delete(id);
      return changed.size === old.size ? old : changed;
    });
  const clear = () => setTicked(new Set());
  useEffect(() => clear, [list]);
  return {
    ids: [...ticked],
    has: (id: number) => ticked.has(id),
    toggle: (id: number) => set([id], !ticked.has(id)),
    set,
    clear,
  };
}

export type Ticks = ReturnType<typeof useTicks>;

export function Tick({ of, noun, id }: { of: Ticks; noun: string; id: number }) {
  return (
    <label class="checkbox tick-box">
      <input type="checkbox" checked={of.has(id)} onChange={() => of.toggle(id)} />
      <span class="unseen">
        Select {noun} {id}
      </span>
    </label>
  );
}
