/** Spans of time as analysts type them: in the venue's zone, which is how the API reads them. */

import { isoDate, type Moment, milliseconds, now, timeOfDay } from "../lib/time";
import { Field, Segmented } from "../ui";

/** Either end is like "2025-07-16T10:30", or empty for no limit. */
export interface Period {
  start: string;
  end: string;
}

export const DAY_MS = 86_400_000;
export const ALWAYS: Period = { start: "", end: "" };
const PRESETS = [
  ["1", "Today"],
  ["7", "7 days"],
  ["30", "30 days"],
  ["0", "All"],
] as const;

/** "2025-07-16T10:30:59" */
export function localTime(moment: Moment): string {
  return `${isoDate(moment)}T${timeOfDay(moment)}`;
}

export function localMinute(moment: Moment | null): string {
  return moment === null ? "" : localTime(moment).slice(0, -3);
}

/** The second pass is for a zone whose offset changes between the guess and the answer. */
export function fromLocal(local: string): number {
  const wall = Date.parse(`${local}Z`);
  const correct = (guess: number) => guess + wall - Date.parse(`${localTime(guess)}Z`);
  return Number.isNaN(wall) ? milliseconds(now()) : correct(correct(wall));
}

export function lastDays(days: number): Period {
  return days ? { start: `${isoDate(now() - (days - 1) * DAY_MS)}T00:00`, end: "" } : ALWAYS;
}

/** For the API. The last minute counts to its end. */
export function ends({ start, end }: Period) {
  return { start: start || undefined, end: end ? `${end}:59.999999` : undefined };
}

interface PeriodProps {
  value: Period;
  onValue: (period: Period) => void;
}

export function PeriodFields({ value, onValue }: PeriodProps) {
  const field = (label: string, name: keyof Period) => (
    <Field
      label={label}
      name={name}
      type="datetime-local"
      value={value[name]}
      onValue={(time) => onValue({ ...value, [name]: time })}
    />
  );
  return (
    <>
      {field("From", "start")}
      {field("To", "end")}
    </>
  );
}

export function PeriodPicker({ value, onValue }: PeriodProps) {
  const chosen = PRESETS.find(([days]) => !value.end && lastDays(+days).start === value.start);
  return (
    <>
      <PeriodFields {...{ value, onValue }} />
      <Segmented<string>
        label="Period"
        choices={PRESETS}
        value={chosen?.[0] ?? ""}
        onValue={(days) => onValue(lastDays(+days))}
      />
    </>
  );
}
