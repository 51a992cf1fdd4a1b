/** What an analyst can do. Each step is journalled with who took it and why. */

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { act, post } from "../lib/http";
import { useStore } from "../lib/store";
import { counters } from "../market/counters";
import {
  Button,
  type ButtonKind,
  Field,
  FormDialog,
  Opener,
  TextArea,
  toast,
  toastError,
  useFields,
} from "../ui";

interface ActionProps {
  label: string;
  /** Whom or what it concerns, for the dialog's title. */
  subject?: string;
  /** What will happen, and who will read the reason. */
  about: string;
  action: string;
  /** With a list, the action is taken once for each. */
  fields: object | object[];
  kind?: ButtonKind;
  small?: boolean;
  /** The form's other fields. */
  children?: ComponentChildren;
}

export function ReasonedAction(props: ActionProps) {
  const { label, subject, about, action, fields, kind, small, children } = props;
  const [reason, setReason] = useState("");
  const title = subject ? `${label}: ${subject}` : label;
  const submit = async () => {
    for (const each of [fields].flat()) await act(action, { ...each, reason });
    setReason("");
    toast(`${title}: done.`);
  };
  return (
    <Opener label={label} small={small}>
      {(close) => (
        <FormDialog title={title} submit={label} kind={kind} onSubmit={submit} onClose={close}>
          <p class="muted">{about}</p>
          {children}
          <TextArea
            label="Reason"
            rows={2}
            required
            maxLength={1000}
            value={reason}
            onValue={setReason}
          />
        </FormDialog>
      )}
    </Opener>
  );
}

export function CounterActions({ counter }: { counter: string }) {
  const summary = useStore(counters)?.get(counter);
  const [notice, bind] = useFields({
    subject: `Trading in ${counter} is being investigated`,
    text: "",
  });
  if (!summary) return null;
  const about = { subject: summary.security, fields: { counter: summary.security } };
  return (
    <>
      <ReasonedAction
        {...about}
        label="Publish a notice"
        about="Everyone sees the subject and the text. Only staff see the reason."
        action="publish_notice"
        fields={{ ...about.fields, ...notice, kind: "investigation" }}
      >
        <Field label="Subject" required maxLength={200} {...bind("subject")} />
        <TextArea label="Text" required maxLength={20_000} {...bind("text")} />
      </ReasonedAction>
      {summary.status.phase === "halted" ? (
        <ReasonedAction
          {...about}
          key="resume"
          label="Resume trading"
          about="Trading comes back as the venue's rules say. Everyone is told the reason."
          action="resume_counter"
        />
      ) : (
        <ReasonedAction
          {...about}
          key="halt"
          label="Suspend trading"
          about="Nothing trades until it is resumed, though orders can be cancelled. Everyone is told the reason."
          action="halt_counter"
          kind="danger"
        />
      )}
    </>
  );
}

/** Seals the evidence in the journal, and has the browser save it. */
export async function saveEvidence(of: "alert" | "case", id: number): Promise<void> {
  const text = JSON.stringify(await post(`/${of}s/${id}/evidence`), null, 2);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  link.download = `evidence-${of}-${id}.json`;
  link.click();
  URL.revokeObjectURL(link.href);
}

export function ExportEvidence({ of, id }: { of: "alert" | "case"; id: number }) {
  const [busy, setBusy] = useState(false);
  async function save() {
    setBusy(true);
    try {
      await saveEvidence(of, id);
      toast("Exported and sealed. Its recipient checks it with kaunter check-evidence.");
    } catch (error) {
      toastError(error);
    }
    setBusy(false);
  }
  return (
    <Button onClick={save} disabled={busy}>
      Export evidence
    </Button>
  );
}
