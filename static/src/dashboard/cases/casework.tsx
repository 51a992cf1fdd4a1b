import { useState } from "preact/hooks";
import { act, withQuery } from "../../lib/http";
import { usePages } from "../../lib/load";
import { Link } from "../../lib/router";
import {
  Banner,
  type Column,
  Facts,
  Field,
  Form,
  FormDialog,
  LoadedTable,
  Opener,
  Panel,
  Segmented,
  Select,
  TextArea,
  useFields,
  When,
} from "../../ui";
import { ExportEvidence, ReasonedAction } from "../actions";
import { BASE, CaseStatus, DISPOSITIONS, headline, named } from "../labels";
import { useChanges, useLive, useOverview } from "../live";
import { Trail } from "../Trail";
import type { Alert, Case, CaseFile } from "../types";
import { SOURCES } from "./opening";

export const CASE_COLUMNS: Column<Case>[] = [
  {
    head: "Case",
    long: true,
    cell: ({ case_id, title }) => (
      <Link to={`${BASE}/cases/${case_id}`}>
        {case_id}: {title}
      </Link>
    ),
  },
  { head: "Source", cell: (each) => SOURCES[each.source] },
  { head: "Owner", cell: (each) => each.owner },
  { head: "Opened", cell: (each) => <When time={each.opened} /> },
  { head: "Status", cell: (each) => <CaseStatus of={each} /> },
];

export function CaseList() {
  const [status, setStatus] = useState("open");
  const cases = usePages<Case>(withQuery("/cases", { status }), useChanges());
  const choices = [...named("open", "closed"), ["", "All"] as const];
  return (
    <Panel
      title="Cases"
      flush
      actions={
        <Segmented label="Which cases" choices={choices} value={status} onValue={setStatus} />
      }
    >
      <LoadedTable
        of={cases}
        label="Cases"
        rowKey={(each) => each.case_id}
        empty="There is no such case."
        columns={CASE_COLUMNS}
      />
    </Panel>
  );
}

/** The alert's case, and while it is in no open one, the ways to put it in one. */
export function AlertCase({ alert }: { alert: Alert }) {
  const path = alert.case_id === null ? null : `/cases/${alert.case_id}`;
  const file = useLive<CaseFile>(path).data;
  return (
    <>
      {alert.status === "new" && <TakeUp alert={alert} />}
      {file && <CasePanel file={file} />}
      {alert.status === "resolved" && <TakeUp alert={alert} />}
    </>
  );
}

function TakeUp({ alert }: { alert: Alert }) {
  const open = useLive<{ items: Case[] }>("/cases?status=open").data?.items ?? [];
  const [{ title, chosen }, bind] = useFields({ title: headline(alert), chosen: "" });
  const { alert_id } = alert;
  const submit = () =>
    chosen
      ? act("add_case_alert", { case_id: Number(chosen), alert_id })
      : act("open_case", { title, alerts: [alert_id] });
  const cases = open.map((each) => [`${each.case_id}`, `${each.case_id}: ${each.title}`] as const);
  return (
    <Panel title={alert.case_id === null ? "Case" : "Look again"}>
      {alert.status === "new" && alert.disposition !== null && (
        <Banner tone="warn">This conduct has grown or gone on since it was resolved.</Banner>
      )}
      <Form submit={chosen ? "Add to the case" : "Open a case"} onSubmit={submit}>
        {cases.length > 0 && (
          <Select label="Put it in" choices={[["", "A new case"], ...cases]} {...bind("chosen")} />
        )}
        {!chosen && <Field label="Title" required maxLength={200} {...bind("title")} />}
      </Form>
    </Panel>
  );
}

function CasePanel({ file }: { file: CaseFile }) {
  const { case_id, owner, alerts } = file;
  return (
    <Panel title={`Case ${case_id}`} actions={<CaseStatus of={file} />}>
      <Facts
        items={[
          ["Title", <Link to={`${BASE}/cases/${case_id}`}>{file.title}</Link>],
          ["Alerts", alerts.map((alert) => `#${alert.alert_id}`).join(", ")],
          ["Owner", owner],
        ]}
      />
      <div class="row">
        <CaseActions file={file} />
      </div>
      <h3>Audit trail</h3>
      <Notes file={file} />
    </Panel>
  );
}

export function CaseActions({ file }: { file: CaseFile }) {
  const { case_id, closed } = file;
  const [{ disposition }, bind] = useFields({ disposition: "no_action" });
  return (
    <>
      {!closed && (
        <ReasonedAction
          label="Close the case"
          about="A closed case is final, though notes can still be added. Holds stay until they are lifted."
          action="close_case"
          fields={{ case_id, disposition }}
        >
          <Select label="Disposition" choices={named(...DISPOSITIONS)} {...bind("disposition")} />
        </ReasonedAction>
      )}
      {!closed && <HandOver file={file} />}
      <ExportEvidence of="case" id={case_id} />
      <Link to={`${BASE}/cases/${case_id}/report`} class="button plain">
        Report
      </Link>
    </>
  );
}

export function Notes({ file: { case_id, trail } }: { file: CaseFile }) {
  const [{ text }, bind, setValues] = useFields({ text: "" });
  const addNote = async () => {
    await act("add_case_note", { case_id, text });
    setValues({ text: "" });
  };
  return (
    <>
      <Trail of={trail} />
      <Form submit="Add the note" kind="plain" onSubmit={addNote}>
        <TextArea label="Note" rows={2} required maxLength={20_000} {...bind("text")} />
      </Form>
    </>
  );
}

function HandOver({ file: { case_id, owner } }: { file: CaseFile }) {
  const staff = useOverview()?.staff ?? [owner];
  const [fields, bind] = useFields({ case_id, owner });
  return (
    <Opener label="Hand over">
      {(close) => (
        <FormDialog
          title={`Hand over case ${case_id}`}
          submit="Hand over"
          onSubmit={() => act("assign_case", fields)}
          onClose={close}
        >
          <Select
            label="New owner"
            choices={staff.map((name) => [name, name])}
            {...bind("owner")}
          />
        </FormDialog>
      )}
    </Opener>
  );
}
