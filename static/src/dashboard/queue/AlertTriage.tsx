import { useEffect, useState } from "preact/hooks";
import { navigate } from "../../lib/router";
import { Button, Panel } from "../../ui";
import { useKeys } from "../keys";
import { BASE, headline } from "../labels";
import { Trail } from "../Trail";
import type { AlertFile } from "../types";
import { place, type Step, Triage } from "./triage";

/** The queue's steps and keys, on the page of one alert. */
export function AlertTriage({ alert }: { alert: AlertFile }) {
  const { alert_id, status, dismissed, trail } = alert;
  const [step, setStep] = useState<Step>();
  const { order } = place.value;
  const index = order.indexOf(alert_id);
  const [previous, next] = index < 0 ? [] : [order[index - 1], order[index + 1]];
  const go = (to?: number) => to && navigate(`${BASE}/alerts/${to}`);
  const begin = (chosen: Step) => () => status === "new" && setStep(chosen);
  useEffect(() => place.set({ order, at: alert_id }), [alert_id]);
  useKeys({
    j: () => go(next),
    k: () => go(previous),
    d: begin("dismiss"),
    a: begin("assign"),
    c: begin("case"),
  });

  const buttons = [
    status === "new" && (["Dismiss", begin("dismiss")] as const),
    status === "new" && (["Assign", begin("assign")] as const),
    status === "resolved" && dismissed && (["Reopen", () => setStep("reopen")] as const),
    previous !== undefined && (["Previous", () => go(previous)] as const),
    next !== undefined && (["Next", () => go(next)] as const),
  ].filter((button) => button !== false);
  if (!buttons.length && !trail.length) return null;
  return (
    <Panel title="Triage">
      <div class="row">
        {buttons.map(([label, onClick]) => (
          <Button key={label} small onClick={onClick}>
            {label}
          </Button>
        ))}
      </div>
      {trail.length > 0 && <Trail of={trail} label="Steps of triage" />}
      {step && (
        <Triage
          step={step}
          alerts={[alert_id]}
          title={headline(alert)}
          onDone={() => step === "dismiss" && go(next)}
          onClose={() => setStep(undefined)}
        />
      )}
    </Panel>
  );
}
