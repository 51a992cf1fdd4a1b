/** How to try a venue out, told before anything is entered that would stay in the real one. */

import { isoDate, now } from "../lib/time";
import { venue } from "../lib/venue";
import { Banner } from "../ui";

const DAY_MS = 86_400_000;
const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
const BUILT_IN = ["plain", "pstx", "bursa", "csx"];

/** The start of trading on a day of the coming week, as `--market-time` takes it. */
function tradingTime(): string | undefined {
  const { days, phases, timezone } = venue().schedule;
  for (let moment = now(); moment < now() + 7 * DAY_MS; moment += DAY_MS) {
    const weekday = WEEKDAYS[new Date(isoDate(moment)).getUTCDay()] ?? "";
    const steps = Object.entries(days.find(({ on }) => on.includes(weekday))?.phases ?? {});
    const opening = steps.find(([, phase]) => phases[phase]?.mode === "continuous")?.[0];
    if (!opening) continue;
    const zone = new Intl.DateTimeFormat("en", { timeZone: timezone, timeZoneName: "longOffset" });
    return `${isoDate(moment)}T${opening.slice(0, 5)}${zone.format(moment).split("GMT")[1] || "Z"}`;
  }
  return undefined;
}

export function Rehearsal() {
  const { name, rehearsal } = venue();
  if (rehearsal) {
    return (
      <Banner>
        This is a rehearsal: an operator can move the clock forward. Start the real market in
        another data folder, without <code>--market-time</code>.
      </Banner>
    );
  }
  const profile = BUILT_IN.includes(name) ? name : "PROFILE";
  return (
    <Banner>
      <strong>Rehearse first?</strong> This market runs on the real clock, and keeps all that is
      entered in it. To practise on a clock that you can move, start a second one:
      <code class="aside">
        kaunter serve --venue {profile} --data rehearsal --port 8001 --market-time {tradingTime()}
      </code>
    </Banner>
  );
}
