/** The steps that an analyst takes on one alert or on many, without opening them. */

import { count, plural } from "../../lib/format";
import { act } from "../../lib/http";
import { useSession } from "../../lib/session";
import { Store } from "../../lib/store";
import { FormDialog, Select, TextArea, toast, useFields } from "../../ui";
import { PutInCase } from "../cases/opening";
import { named } from "../labels";
import { refetch, useOverview } from "../live";

export type Step = "dismiss" | "assign" | "case" | "reopen";

/** The queue as it was last shown, and the alert that the analyst had come to. */
export const place = new Store<{ order: number[]; at?: number }>({ order: [] });

export interface TriageProps {
  step: Step;
  alerts: number[];
  /** A title for a new case. */
  title: string;
  onDone: () => void;
  onClose: () => void;
}

export function Triage({ step, alerts, title, onDone, onClose }: TriageProps) {
  const me = useSession()?.account ?? "";
  const staff = useOverview()?.staff ?? [me];
  const [{ reason, disposition, assignee }, bind] = useFields({
    reason: "",
    disposition: "no_action",
    assignee: me,
  });
  if (step === "case") return <PutInCase {...{ title, onDone, onClose }} items={{ alerts }} />;

  const subject = alerts.length === 1 ? `alert ${alerts[0]}` : plural(alerts.length, "alert");
  const [verb, done, fields] = (
    {
      dismiss: ["Dismiss", "dismissed", { reason, disposition }],
      assign: ["Assign", "assigned", { assignee: assignee || null }],
      reopen: ["Reopen", "reopened", { reason }],
    } as const
  )[step];
  async function submit() {
    await act(`${step}_alerts`, { alerts, ...fields });
    toast(`${count(alerts.length)} ${done}.`);
    refetch();
    onDone();
  }
  return (
    <FormDialog title={`${verb} ${subject}`} submit={verb} onSubmit={submit} onClose={onClose}>
      {step === "assign" ? (
        <Select
          label="Assign to"
          choices={[...staff.map((name) => [name, name] as const), ["", "Nobody"]]}
          {...bind("assignee")}
        />
      ) : (
        <TextArea
          label="Reason"
          hint="Kept in the audit trail."
          rows={2}
          required
          maxLength={1000}
          {...bind("reason")}
        />
      )}
      {step === "dismiss" && (
        <Select
          label="Disposition"
          hint="An alert that grows afterwards comes back. Holds stay until they are lifted."
          choices={named("no_action", "false_positive")}
          {...bind("disposition")}
        />
      )}
    </FormDialog>
  );
}
