import { post, refresh } from "../lib/http";
import { duration, milliseconds, useNow, weekdayTime } from "../lib/time";
import type { Mode } from "../lib/venue";
import { Button, Facts, Loaded, Panel } from "../ui";
import { Buttons, startTask } from "./actions";
import { changed, useLive } from "./live";

interface ClockView {
  adjustable: boolean;
  label: string;
  coming: { time: string; label: string; mode: Mode }[];
}

const SHOWN_CHANGES = 4;
const JUMPS = [
  ["10 minutes", 600],
  ["1 hour", 3600],
  ["1 day", 86_400],
] as const;

function move(when: string, given: { to?: string; seconds?: number }): void {
  startTask({
    title: "Move the clock",
    summary: "All that falls due on the way happens. The clock cannot be moved back.",
    schema: when ? {} : { properties: { to: { format: "date-time" } }, required: ["to"] },
    about: when ? [["Forward", when]] : [],
    given,
    send: async (body) => {
      await post("/clock", body);
      await refresh();
      changed();
    },
  });
}

export function Clock() {
  const clock = useLive<ClockView>("/clock");
  const now = useNow();
  return (
    <Panel title="Market clock">
      <Loaded of={clock}>
        {({ adjustable, label, coming }) => (
          <>
            <Facts items={[[label, <strong key="now">{weekdayTime(now)}</strong>]]} />
            {!coming.length && <p class="muted">This venue never closes.</p>}
            {coming.slice(0, SHOWN_CHANGES).map(({ time, label }) => (
              <div key={time} class="row console-apart">
                <span>
                  {label}
                  <small class="console-note">
                    {weekdayTime(time)}, in {duration(milliseconds(time) - now)}
                  </small>
                </span>
                {adjustable && (
                  <Button
                    small
                    aria-label={`Skip to ${label}, ${weekdayTime(time)}`}
                    onClick={() => move(`to ${weekdayTime(time)}`, { to: time })}
                  >
                    Skip to
                  </Button>
                )}
              </div>
            ))}
            {adjustable && (
              <Buttons>
                {JUMPS.map(([span, seconds]) => (
                  <Button key={span} small onClick={() => move(`by ${span}`, { seconds })}>
                    +{span}
                  </Button>
                ))}
                <Button small onClick={() => move("", {})}>
                  To a time
                </Button>
              </Buttons>
            )}
          </>
        )}
      </Loaded>
    </Panel>
  );
}
