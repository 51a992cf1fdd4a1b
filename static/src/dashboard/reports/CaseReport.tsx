/** A case as a document for a regulator. The browser prints it, or saves it as a PDF. */

import { useEffect, useState } from "preact/hooks";
import { count, money, NONE, signedMoney } from "../../lib/format";
import { useLoad } from "../../lib/load";
import { Link } from "../../lib/router";
import { dateTime, milliseconds } from "../../lib/time";
import { venue } from "../../lib/venue";
import { Banner, Button, Facts, Loaded, Table, toastError, useTitle, When } from "../../ui";
import { saveEvidence } from "../actions";
import { SOURCES } from "../cases/opening";
import { EvidenceChart } from "../EvidenceChart";
import { GainsTable } from "../EvidenceTables";
import { BASE, caseStatus, headline } from "../labels";
import { Flows } from "../Ring";
import { deed } from "../Trail";
import { COLUMNS, idOf } from "../trading/Records";
import type { PastRecord } from "../types";
import { type Dealings, marksOf, type CaseReport as Report } from "./marks";

export function CaseReport({ id }: { id: string }) {
  const loading = useLoad<Report>(`/cases/${encodeURIComponent(id)}/report`);
  const [sealing, setSealing] = useState<{ after?: number }>();
  const seal = loading.data?.seal;
  useTitle(`Case ${id}, report`);

  // The report is printed once it has been fetched again with the new seal.
  useEffect(() => {
    if (!sealing || (seal?.batch === sealing.after && !loading.error)) return;
    setSealing(undefined);
    if (!loading.error) print();
  }, [seal?.batch, loading.error]);

  function sealAndPrint() {
    setSealing({ after: seal?.batch });
    saveEvidence("case", Number(id)).then(loading.reload, (error) => {
      setSealing(undefined);
      toastError(error);
    });
  }

  return (
    <div class="page stack report-page">
      <div class="row toolbar">
        <Link to={`${BASE}/cases/${id}`} class="button plain">
          Back to the case
        </Link>
        <Button
          kind={seal?.current ? "plain" : "primary"}
          disabled={!loading.data || Boolean(sealing)}
          onClick={sealAndPrint}
        >
          Seal and print
        </Button>
        <Button kind={seal?.current ? "primary" : "plain"} onClick={() => print()}>
          {seal?.current ? "Print" : "Print a draft"}
        </Button>
        <small class="muted">
          Sealing also saves the evidence file, which goes with the report.
        </small>
      </div>
      <Loaded of={loading}>{(report) => <Paper report={report} />}</Loaded>
    </div>
  );
}

function Paper({ report }: { report: Report }) {
  const { case: file, story, accounts, alerts, charts, seal } = report;
  const { title, schedule, currency, simulated } = venue();
  const { grounds } = file;
  return (
    <article class="paper" aria-label="Case report">
      <header>
        <p class="muted">
          {title} · Market surveillance · Confidential{simulated && " · Simulated market"}
        </p>
        <h1>
          Case {file.case_id}: {file.title}
        </h1>
        <Facts
          look="alert-figures"
          items={[
            ["Status", caseStatus(file)],
            ["Source", SOURCES[grounds.source]],
            ["Owner", file.owner],
            ["Opened", dateTime(file.opened)],
            ["Report made", dateTime(report.time)],
          ]}
        />
        {!seal?.current && (
          <Banner tone="warn">
            <strong>Draft.</strong>{" "}
            {seal
              ? "The case or one of its alerts has changed since the evidence was sealed."
              : "Its evidence has not been sealed."}
          </Banner>
        )}
      </header>

      <h2>What happened</h2>
      {story.map((paragraph) => (
        <p key={paragraph} class="prose">
          {paragraph}
        </p>
      ))}
      {grounds.details && (
        <>
          <h2>Grounds</h2>
          <blockquote class="prose">{grounds.details}</blockquote>
        </>
      )}
      {accounts.length > 0 && (
        <>
          <h2>Accounts named</h2>
          <ul class="named-accounts">
            {accounts.map(({ account, name }) => (
              <li key={account}>
                <strong>{account}</strong> {name}
              </li>
            ))}
          </ul>
        </>
      )}
      {alerts.length > 0 && <h2>Alerts</h2>}
      {alerts.map((alert) => (
        <section key={alert.alert_id}>
          <h3>
            Alert {alert.alert_id}: {headline(alert)}
          </h3>
          <p class="muted">
            Score {alert.score} of 100. Conduct from {dateTime(alert.evidence.start)} to{" "}
            {dateTime(alert.evidence.end)}. Accounts: {alert.accounts.join(", ") || NONE}
          </p>
          <p>{alert.reason}</p>
          {alert.evidence.gains.length > 0 && <GainsTable gains={alert.evidence.gains} />}
        </section>
      ))}
      {charts.map(({ counter, name, start, end, prices, flows, dealings }) => (
        <div key={counter}>
          <section>
            <h2>
              Prices of {counter}, {name}
            </h2>
            <p class="muted">
              {dateTime(start)} to {dateTime(end)}
            </p>
            <EvidenceChart
              {...{ counter, prices }}
              span={{ start: milliseconds(start), end: milliseconds(end) }}
              marks={marksOf(report, counter)}
            />
          </section>
          {dealings.length > 0 && <Dealt counter={counter} rows={dealings} />}
          {flows.length > 0 && (
            <section>
              <h2>Shares of {counter} that passed among the accounts named, in that span</h2>
              <Flows edges={flows} rows={10} />
            </section>
          )}
        </div>
      ))}
      <Cited kind="trades" rows={report.trades} />
      <Cited kind="orders" rows={report.orders} />

      <h2>Audit trail</h2>
      <Table
        label="Audit trail"
        rows={file.trail.map((step, index) => ({ ...step, index }))}
        rowKey={(step) => step.index}
        empty=""
        columns={[
          { head: "Time", cell: (step) => <When time={step.time} /> },
          { head: "By", cell: (step) => step.actor || "Automatic" },
          {
            head: "Step",
            long: true,
            cell: ({ action, account, counter, text }) => (
              <>
                <strong>{deed(action)}</strong> {account ?? counter}
                <p class="prose">{text}</p>
              </>
            ),
          },
        ]}
      />

      <section aria-label="Seal">
        <h2>Seal of the evidence file</h2>
        {seal ? (
          <>
            <Facts
              look="seal"
              items={[
                ["File", `evidence-case-${file.case_id}.json`],
                ["Exported", `${dateTime(seal.time)}, to ${seal.recipient}`],
                ["Journal batch", seal.batch],
                ["Hash of the batch", <code>{seal.hash}</code>],
                ["Fingerprint", <code>{seal.fingerprint}</code>],
              ]}
            />
            <p>
              The file holds the journal's own records behind this report. To check it against a
              copy of the market's data, run{" "}
              <code>kaunter check-evidence evidence-case-{file.case_id}.json --data FOLDER</code>.
              Its last line must give this batch and hash.
            </p>
          </>
        ) : (
          <p>None yet.</p>
        )}
        <p class="muted">
          Times are in {schedule.timezone.replaceAll("_", " ")}, and prices in {currency}.
          {alerts.length > 0 && " An alert cites a sample of a long episode's orders and trades."}
        </p>
      </section>
    </article>
  );
}

function Dealt({ counter, rows }: { counter: string; rows: Dealings[] }) {
  return (
    <>
      <h2>All trades in {counter} by the accounts named, in that span</h2>
      <Table
        label={`Dealings in ${counter}`}
        rows={rows}
        rowKey={(row) => row.account}
        empty=""
        columns={[
          { head: "Account", cell: (row) => row.account },
          { head: "Shares bought", numeric: true, cell: (row) => count(row.bought) },
          { head: "Paid", numeric: true, cell: (row) => money(row.bought_value) },
          { head: "Shares sold", numeric: true, cell: (row) => count(row.sold) },
          { head: "Received", numeric: true, cell: (row) => money(row.sold_value) },
          { head: "Gain", numeric: true, cell: (row) => signedMoney(row.gain) },
        ]}
      />
      <small class="muted">
        A gain is after fees, with the shares gained or given up valued at the span's last price.
      </small>
    </>
  );
}

function Cited({ kind, rows }: { kind: "trades" | "orders"; rows: PastRecord[] }) {
  if (!rows.length) return null;
  return (
    <>
      <h2>
        Cited {kind} ({rows.length})
      </h2>
      <Table label={`Cited ${kind}`} rows={rows} rowKey={idOf} empty="" columns={COLUMNS[kind]} />
    </>
  );
}
