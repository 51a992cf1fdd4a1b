/** The market's clock, and times in the venue's zone. A demo's clock is not the computer's. */

import { Store, useStore } from "./store";
import { venue } from "./venue";

/** An ISO 8601 time from the wire, or milliseconds since 1970. */
export type Moment = string | number;

let offsetMs = 0;
const seconds = new Store(0);
setInterval(() => seconds.notify(), 1000);

export function setClock(time: string): void {
  offsetMs = Date.parse(time) - performance.now();
}

export function now(): number {
  return offsetMs + performance.now();
}

/** The market's time, repainting the component every second. */
export function useNow(): number {
  useStore(seconds);
  return now();
}

export function milliseconds(moment: Moment): number {
  return typeof moment === "string" ? Date.parse(moment) : moment;
}

function formatter(options: Intl.DateTimeFormatOptions, locale = "en-GB") {
  let format: Intl.DateTimeFormat | undefined;
  return (moment: Moment): string => {
    const timeZone = venue().schedule.timezone;
    format ??= new Intl.DateTimeFormat(locale, { timeZone, hourCycle: "h23", ...options });
    return format.format(milliseconds(moment));
  };
}

const DAY = { day: "numeric", month: "short", year: "numeric" } as const;
const MINUTE = { hour: "2-digit", minute: "2-digit" } as const;

/** "10:04:59" */
export const timeOfDay = formatter({ ...MINUTE, second: "2-digit" });
/** "10:04" */
export const minuteOfDay = formatter(MINUTE);
/** "16 Jul" */
export const dayAndMonth = formatter({ day: "numeric", month: "short" });
/** "16 Jul 2025, 10:04:59" */
export const dateTime = formatter({ ...DAY, ...MINUTE, second: "2-digit" });
/** "Wed 16 Jul, 10:04" */
export const weekdayTime = formatter({ weekday: "short", ...DAY, year: undefined, ...MINUTE });
/** "2025-07-16", as date fields and the wire write it. */
export const isoDate = formatter({ dateStyle: "short" }, "sv-SE");

const dayOfMoment = formatter(DAY);
const dayOfDate = new Intl.DateTimeFormat("en-GB", { ...DAY, timeZone: "UTC" });

/** "16 Jul 2025", from a moment or from a calendar date, which belongs to no zone. */
export function date(moment: Moment): string {
  const calendar = typeof moment === "string" && !moment.includes("T");
  return calendar ? dayOfDate.format(Date.parse(moment)) : dayOfMoment(moment);
}

/** "2d 4h", "3h 05m" or "4m 09s" */
export function duration(spanMs: number): string {
  const total = Math.max(0, Math.ceil(spanMs / 1000));
  const [hours, minutes] = [Math.floor(total / 3600), Math.floor(total / 60) % 60];
  const two = (part: number) => String(part).padStart(2, "0");
  if (hours >= 24) return `${Math.floor(hours / 24)}d ${hours % 24}h`;
  return hours ? `${hours}h ${two(minutes)}m` : `${minutes}m ${two(total % 60)}s`;
}
