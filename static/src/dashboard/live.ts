/** Keeps the dashboard current: the alerts channel says when to fetch again. */

import { createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import { useChannel } from "../lib/feed";
import { type Loading, useLoad } from "../lib/load";
import { Store, useStore } from "../lib/store";
import type { Alert, Overview } from "./types";

/** However busy the channel, each view fetches at most this often. */
const REFETCH_MS = 600;
/** The channel does not tell of a newly held order, an answer, or detectors that have stopped. */
const POLL_MS = 5000;

const changes = new Store(0);

/** Changes whenever an alert, a case or a hold may have. Pass it to `useLoad` as the version. */
export function useChanges(): number {
  return useStore(changes);
}

/** After a step of one's own, which need not wait for the channel. */
export function refetch(): void {
  changes.set(changes.value + 1);
}

/** GET a path and keep it current. A failed refresh leaves the page, and what was typed in it. */
export function useLive<T>(path: string | null): Loading<T> {
  const loading = useLoad<T>(path, useChanges());
  const last = useRef<{ path?: string | null; data?: T }>({});
  if (loading.data !== undefined) last.current = { path, data: loading.data };
  return last.current.path === path ? { data: last.current.data, reload: loading.reload } : loading;
}

/** From the overview, which repaints the whole dashboard when it arrives. */
export const patternTitles: Record<string, string> = {};

export const OverviewContext = createContext<Overview | undefined>(undefined);

export function useOverview(): Overview | undefined {
  return useContext(OverviewContext);
}

/** For the dashboard's root. Gives the overview, and the newest alert since the page opened. */
export function useLiveAlerts() {
  const [raised, setRaised] = useState<Alert>();
  const pacing = useRef({ last: -REFETCH_MS, due: false }).current;

  useChannel<{ alert?: Alert }>({ channel: "alerts" }, ({ alert }) => {
    if (alert?.revision === 1) setRaised(alert);
    if (pacing.due) return;
    pacing.due = true;
    setTimeout(
      () => {
        Object.assign(pacing, { last: performance.now(), due: false });
        refetch();
      },
      pacing.last + REFETCH_MS - performance.now(),
    );
  });

  useEffect(() => {
    const timer = setInterval(refetch, POLL_MS);
    return () => clearInterval(timer);
  }, []);

  const overview = useLive<Overview>("/surveillance").data;
  Object.assign(patternTitles, overview?.pattern_titles);
  return { overview, raised };
}
