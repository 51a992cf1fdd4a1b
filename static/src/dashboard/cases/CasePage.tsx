import { useState } from "preact/hooks";
import { act, withQuery } from "../../lib/http";
import { useLoad, usePages } from "../../lib/load";
import { Link } from "../../lib/router";
import {
  Button,
  Facts,
  Field,
  FormDialog,
  Loaded,
  LoadedTable,
  Opener,
  Page,
  Panel,
  Table,
  Tabs,
  toastError,
  When,
} from "../../ui";
import { ReasonedAction } from "../actions";
import { BASE, CaseStatus, CounterLink, listOf, named } from "../labels";
import { refetch, useChanges, useLive } from "../live";
import { localMinute, PeriodPicker } from "../period";
import { ALERT_COLUMNS, AlertTable } from "../queue/AlertTable";
import { SpanReplay } from "../Replay";
import { type CaseReport, marksOf } from "../reports/marks";
import { Suspects } from "../sanctions";
import { Tick, useTicks } from "../ticks";
import { COLUMNS, idOf, type Kind, Records } from "../trading/Records";
import type { Alert, CaseFile, PastRecord } from "../types";
import { CaseActions, Notes } from "./casework";
import { SOURCES } from "./opening";

export function CasePage({ id }: { id: string }) {
  const loading = useLive<CaseFile>(`/cases/${encodeURIComponent(id)}`);
  return (
    <Page
      title={loading.data?.title ?? `Case ${id}`}
      width="wide"
      lead={
        <>
          <Link to={`${BASE}/cases`}>Cases</Link> / {id}
        </>
      }
      actions={loading.data && <CaseActions file={loading.data} />}
    >
      <Loaded of={loading}>{(file) => <Workspace file={file} />}</Loaded>
    </Page>
  );
}

function Workspace({ file }: { file: CaseFile }) {
  const { case_id, grounds, attached, alerts, closed } = file;
  const report = useLoad<CaseReport>(`/cases/${case_id}/report`, file.trail.length).data;
  const accounts = [...new Set([...attached.accounts, ...alerts.flatMap((each) => each.accounts)])];
  const [chart] = report?.charts ?? [];
  return (
    <div class="workspace">
      <div class="stack">
        {grounds.details && (
          <Panel title="Grounds">
            <p class="prose">{grounds.details}</p>
          </Panel>
        )}
        {alerts.length > 0 && (
          <Panel title="Alerts in this case" flush>
            <AlertTable of={{ data: alerts, reload: refetch }} empty="" />
          </Panel>
        )}
        {!closed && <OtherAlerts caseId={case_id} />}
        <Attached file={file} kind="trades" cited={report?.trades ?? []} />
        <Attached file={file} kind="orders" cited={report?.orders ?? []} />
        {!closed && <Finder file={file} accounts={accounts} />}
        {report && chart && (
          <SpanReplay
            key={chart.counter}
            counter={chart.counter}
            start={chart.start}
            end={chart.end}
            marks={marksOf(report, chart.counter)}
            suspects={accounts}
          />
        )}
      </div>
      <div class="stack">
        <Panel title={`Case ${case_id}`} actions={<CaseStatus of={file} />}>
          <Facts
            items={[
              [
                "Source",
                `${SOURCES[grounds.source]}${grounds.complaint_id ? `, no. ${grounds.complaint_id}` : ""}`,
              ],
              grounds.counter !== null && ["Counter", <CounterLink counter={grounds.counter} />],
              grounds.start !== null && ["From", <When time={grounds.start} />],
              grounds.end !== null && ["To", <When time={grounds.end} />],
              ["Owner", file.owner],
              ["Opened", <When time={file.opened} />],
              closed !== null && ["Closed", <When time={closed} />],
            ]}
          />
          {!closed && <NameAccounts file={file} />}
        </Panel>
        <Suspects accounts={accounts} />
        <Panel title="Audit trail">
          <Notes file={file} />
        </Panel>
      </div>
    </div>
  );
}

function OtherAlerts({ caseId }: { caseId: number }) {
  const alerts = usePages<Alert>(withQuery("/alerts", { near_case: caseId }), useChanges());
  if (!alerts.data?.length) return null;
  const add = ({ alert_id }: Alert) =>
    act("add_case_alert", { case_id: caseId, alert_id }).then(refetch, toastError);
  return (
    <Panel title="Other alerts about its accounts" flush class="cited">
      <LoadedTable<Alert>
        of={alerts}
        label="Other alerts"
        rowKey={(alert) => alert.alert_id}
        empty=""
        columns={[
          ...ALERT_COLUMNS,
          {
            head: "",
            cell: (alert) =>
              alert.status !== "in_case" && (
                <Button small aria-label={`Add alert ${alert.alert_id}`} onClick={() => add(alert)}>
                  Add
                </Button>
              ),
          },
        ]}
      />
    </Panel>
  );
}

function NameAccounts({ file: { case_id, attached } }: { file: CaseFile }) {
  const [typed, setTyped] = useState("");
  const fields = { case_id, accounts: listOf(typed) };
  const field = (
    <Field label="Accounts" hint="Separated by commas." required value={typed} onValue={setTyped} />
  );
  return (
    <div class="row">
      <Opener label="Add accounts" small>
        {(close) => (
          <FormDialog
            title="Add accounts to the case"
            submit="Add accounts"
            onSubmit={() => act("attach_to_case", fields).then(() => setTyped(""))}
            onClose={close}
          >
            {field}
          </FormDialog>
        )}
      </Opener>
      {attached.accounts.length > 0 && (
        <ReasonedAction
          label="Remove accounts"
          about="Those that the case's alerts name stay in it."
          action="detach_from_case"
          fields={fields}
          small
        >
          {field}
        </ReasonedAction>
      )}
    </div>
  );
}

function Attached({ file, kind, cited }: { file: CaseFile; kind: Kind; cited: PastRecord[] }) {
  const ids = new Set(file.attached[kind]);
  const ticks = useTicks(`${ids.size}`);
  const rows = cited.filter((row) => ids.has(idOf(row)));
  if (!rows.length) return null;
  const detach = ticks.ids.length > 0 && (
    <ReasonedAction
      label="Detach"
      about="They leave the report and the evidence. The trail keeps a record of them."
      action="detach_from_case"
      fields={{ case_id: file.case_id, [kind]: ticks.ids }}
      small
    />
  );
  return (
    <Panel title={`Attached ${kind} (${rows.length})`} flush class="cited" actions={detach}>
      <Table<PastRecord>
        label={`Attached ${kind}`}
        rows={rows}
        rowKey={idOf}
        empty=""
        columns={[
          !file.closed && {
            head: "Select",
            cell: (row) => (
              <Tick of={ticks} noun={`attached ${kind.slice(0, -1)}`} id={idOf(row)} />
            ),
          },
          ...COLUMNS[kind],
        ]}
      />
    </Panel>
  );
}

function Finder({ file, accounts }: { file: CaseFile; accounts: string[] }) {
  const { grounds } = file;
  const [kind, setKind] = useState<Kind>("trades");
  const [period, setPeriod] = useState({
    start: localMinute(grounds.start),
    end: localMinute(grounds.end),
  });
  const counter = grounds.counter ?? file.alerts[0]?.counter;
  return (
    <Panel title="Find orders and trades" flush>
      <div class="row toolbar filter-bar">
        <PeriodPicker value={period} onValue={setPeriod} />
      </div>
      <Tabs label="Find" tabs={named("trades", "orders")} value={kind} onValue={setKind}>
        <Records {...{ kind, period }} into={file} initial={{ counter, account: accounts[0] }} />
      </Tabs>
    </Panel>
  );
}
