/** The ways into a case: from nothing but a tip or a complaint, or with what is on the screen. */

import { useState } from "preact/hooks";
import { act } from "../../lib/http";
import { useLoad } from "../../lib/load";
import { navigate } from "../../lib/router";
import { Field, FormDialog, Opener, Select, TextArea, toast, useFields } from "../../ui";
import { BASE, listOf } from "../labels";
import { refetch } from "../live";
import { ALWAYS, ends, type Period, PeriodFields } from "../period";
import type { Case } from "../types";

export const SOURCES: Record<string, string> = {
  alert: "An alert",
  tip: "A tip",
  complaint: "A complaint",
  account: "An account",
  trading: "A span of trading",
};

interface Start {
  source?: string;
  accounts?: string;
  counter?: string;
  period?: Period;
}

async function openCase(fields: object): Promise<void> {
  const [opened] = await act<{ case_id: number }>("open_case", fields);
  navigate(`${BASE}/cases/${opened?.case_id}`);
}

export function NewCase(start: Start) {
  return (
    <Opener label="New case" kind="primary">
      {(close) => <Grounds {...start} onClose={close} />}
    </Opener>
  );
}

function Grounds({ onClose, period: span = ALWAYS, ...start }: Start & { onClose: () => void }) {
  const blank = {
    source: "tip",
    title: "",
    details: "",
    complaint_id: "",
    accounts: "",
    counter: "",
  };
  const [{ source, title, details, complaint_id, accounts, counter }, bind] = useFields({
    ...blank,
    ...start,
  });
  const [period, setPeriod] = useState(span);
  const complained = source === "complaint";
  const complaints = useLoad<{ items: { id: number; account: string; subject: string }[] }>(
    complained ? "/complaints" : null,
  ).data?.items;
  const submit = () =>
    openCase({
      source,
      title,
      details: details.trim() || null,
      complaint_id: complained ? Number(complaint_id) : null,
      accounts: listOf(accounts),
      counter: counter.trim().toUpperCase() || null,
      ...ends(period),
    });
  return (
    <FormDialog title="Open a case" submit="Open the case" onSubmit={submit} onClose={onClose}>
      <Field label="Title" required maxLength={200} {...bind("title")} />
      <Select label="Source" choices={Object.entries(SOURCES).slice(1)} {...bind("source")} />
      {complained && (
        <Select
          label="Complaint"
          required
          hint="Its words, its counter and its trade go into the case."
          choices={[
            ["", complaints?.length === 0 ? "There are none" : "Choose…"],
            ...(complaints ?? []).map(
              (c) => [`${c.id}`, `${c.id}, ${c.account}: ${c.subject}`] as const,
            ),
          ]}
          {...bind("complaint_id")}
        />
      )}
      <TextArea
        label="Details"
        hint="They go into the report and the evidence, so leave out a source who must stay unnamed."
        rows={3}
        required={source === "tip"}
        maxLength={20_000}
        {...bind("details")}
      />
      <div class="field-pairs">
        <Field
          label="Accounts"
          placeholder="With commas between"
          required={source === "account"}
          {...bind("accounts")}
        />
        <Field label="Counter" required={source === "trading"} {...bind("counter")} />
        <PeriodFields value={period} onValue={setPeriod} />
      </div>
    </FormDialog>
  );
}

interface PutProps {
  items: { alerts?: number[]; orders?: number[]; trades?: number[] };
  title: string;
  onDone: () => void;
  onClose: () => void;
}

/** Into a new case, or one that is open. */
export function PutInCase({ items, onDone, onClose, ...start }: PutProps) {
  const open = useLoad<{ items: Case[] }>("/cases?status=open&limit=1000").data?.items ?? [];
  const [{ title, chosen }, bind] = useFields({ title: start.title, chosen: "" });
  async function submit() {
    if (!chosen) return openCase({ title, ...items });
    const case_id = Number(chosen);
    try {
      if (!items.alerts) await act("attach_to_case", { case_id, ...items });
      for (const alert_id of items.alerts ?? []) await act("add_case_alert", { case_id, alert_id });
    } finally {
      refetch();
    }
    toast(`Added to case ${case_id}.`);
    onDone();
  }
  const cases = open.map((each) => [`${each.case_id}`, `${each.case_id}: ${each.title}`] as const);
  return (
    <FormDialog
      title="Put in a case"
      submit={chosen ? "Add to the case" : "Open a case"}
      onSubmit={submit}
      onClose={onClose}
    >
      <Select label="Put it in" choices={[["", "A new case"], ...cases]} {...bind("chosen")} />
      {!chosen && <Field label="Title" required maxLength={200} {...bind("title")} />}
    </FormDialog>
  );
}
