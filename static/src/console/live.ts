/** The console's data, fetched again after each action and every few seconds. */

import { useEffect } from "preact/hooks";
import { useLoad, usePages } from "../lib/load";
import { Store, useStore } from "../lib/store";
import { type Venue, venue } from "../lib/venue";

const POLL_MS = 5000;
const version = new Store(0);

export function changed(): void {
  version.set(version.value + 1);
}

export function usePolling(): void {
  useEffect(() => {
    const timer = setInterval(() => document.hidden || changed(), POLL_MS);
    return () => clearInterval(timer);
  }, []);
}

export const useLive = <T>(path: string | null) => useLoad<T>(path, useStore(version));
export const useLivePages = <Row>(path: string) => usePages<Row>(path, useStore(version));

export interface Workload {
  open: Record<string, number>;
  overdue: Record<string, number>;
  committee: string[];
}

interface Rules {
  prices: {
    static_limits: { first_day: unknown } | null;
    dynamic_limits: unknown;
  };
  settlement: { buying_in: { days: Record<string, number> } | null };
  office: {
    activation: boolean;
    investor_limits: { categories: Record<string, unknown> } | null;
    large_holders: unknown;
    register: unknown;
    seasoning_months: number;
  };
}

/** The venue's profile, with the parts that only the console looks at. */
export const rules = () => venue() as Venue & Rules;
