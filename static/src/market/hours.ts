/** When a market that is not trading will trade again. */

import { useLoad } from "../lib/load";
import { milliseconds, weekdayTime } from "../lib/time";
import { venue } from "../lib/venue";
import type { Status } from "./counters";

export interface PhaseStart {
  time: string;
  phase: string;
}

/** When orders first match, from a phase and the changes that follow it. */
export function nextMatch(phase: string, coming: PhaseStart[]): string | undefined {
  const { phases } = venue().schedule;
  return coming.find(
    (step, index) =>
      phases[step.phase]?.mode === "continuous" ||
      phases[coming[index - 1]?.phase ?? phase]?.closing_auction,
  )?.time;
}

/** Nothing while the counter trades, or while a halt leaves the time open. */
export function useNextMatch({ phase, mode, until, next_phase }: Status): string | undefined {
  const waiting = (mode === "closed" || mode === "call") && phase !== "halted";
  const clock = useLoad<{ coming: PhaseStart[] }>(waiting ? "/clock" : null, until).data;
  if (!waiting || !clock || !until || !next_phase) return undefined;
  // The counter's own next step comes first: it may be reopening later than the schedule.
  const later = clock.coming.filter(({ time }) => milliseconds(time) > milliseconds(until));
  return nextMatch(phase, [{ time: until, phase: next_phase }, ...later]);
}

/** What follows a sentence that says when a closed market opens. */
export function whenOrdersMatch(opens: string, match: string | undefined): string {
  if (!match) return "";
  return milliseconds(match) === milliseconds(opens)
    ? " Orders are taken and matched from then."
    : ` Orders are taken from then, and first match on ${weekdayTime(match)}.`;
}
