/** Keeps the dashboard current: the alerts channel says when to fetch again. */

import { createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import { useChannel } from "../lib/feed";
import { useLoad } from "../lib/load";
import { Store, useStore } from "../lib/store";
import type { Alert, Overview } from "./types";

/** However busy the channel, each view fetches at most this often. */
const REFETCH_MS = 600;
/** Nothing is sent when the detectors stop, so their health is asked for. */
const HEALTH_MS = 5000;

const changes = new Store(0);

/** Changes whenever an alert, a case or a hold may have. Pass it to `useLoad` as the version. */
export function useChanges(): number {
  return useStore(changes);
}

export const OverviewContext = createContext<Overview | undefined>(undefined);

export function useOverview(): Overview | undefined {
  return useContext(OverviewContext);
}

/** For the dashboard's root. Gives the overview, and the newest alert since the page opened. */
export function useLiveAlerts() {
  const [raised, setRaised] = useState<Alert>();
  const [polls, setPolls] = useState(0);
  const pacing = useRef({ last: -REFETCH_MS, due: false }).current;

  useChannel<{ alert?: Alert }>({ channel: "alerts" }, ({ alert }) => {
    if (alert?.revision === 1) setRaised(alert);
    if (pacing.due) return;
    pacing.due = true;
    setTimeout(
      () => {
        Object.assign(pacing, { last: performance.now(), due: false });
        changes.set(changes.value + 1);
      },
      pacing.last + REFETCH_MS - performance.now(),
    );
  });

  useEffect(() => {
    const timer = setInterval(() => setPolls((count) => count + 1), HEALTH_MS);
    return () => clearInterval(timer);
  }, []);

  return { overview: useLoad<Overview>("/surveillance", `${useChanges()} ${polls}`).data, raised };
}
