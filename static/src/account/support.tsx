/** Raising a problem with the venue, and answering its questions. */

import { units } from "../lib/decimal";
import { money, plural, shares, words } from "../lib/format";
import { withQuery } from "../lib/http";
import { useLoad } from "../lib/load";
import { FieldError } from "../lib/problems";
import { useSession } from "../lib/session";
import { date } from "../lib/time";
import { venue } from "../lib/venue";
import { useSecurities } from "../market/counters";
import type { Noticeboard } from "../notices";
import { Banner, Field, Select } from "../ui";
import { ActionButton, COUNTER_COLUMN, Details, type Paper, Papers, textColumn } from "./paperwork";
import type { Fill } from "./state";

export function Support() {
  const trader = useSession()?.role === "trader";
  return (
    <>
      <Contact />
      <Questions />
      {trader && <ErrorReports />}
      <Complaints trader={trader} />
      <Conflicts />
    </>
  );
}

function Contact() {
  const contact = useLoad<Noticeboard>("/noticeboard").data?.support_contact;
  return contact ? (
    <Banner>
      <strong>Contact:</strong> <span class="prose">{contact}</span>
    </Banner>
  ) : null;
}

const MISTAKES = [
  ["price", "The price was wrong"],
  ["quantity", "The quantity was wrong"],
  ["counter", "It was the wrong counter"],
  ["system_failure", "The system failed"],
  ["other", "Something else"],
] as const;

export function ReportError({ fill }: { fill: Fill }) {
  const { report_fee } = venue().office.error_trades;
  return (
    <ActionButton
      label="Report error"
      title="Report an error trade"
      submit="Send report"
      action="report_error_trade"
      initial={{ trade_id: fill.trade_id, mistake: "price", details: "" }}
      done="Your report is with the venue. Follow it under Account, Support."
    >
      {(bind) => (
        <>
          <p>
            You {fill.side === "buy" ? "bought" : "sold"} {shares(fill.quantity)} of {fill.counter}{" "}
            at {money(fill.price)}. The venue decides whether to reverse the trade.
          </p>
          <Select<string> label="What went wrong" choices={MISTAKES} {...bind("mistake")} />
          <Details label="Details" {...bind("details")} />
          {units(report_fee) > 0n && (
            <Banner tone="warn">A report costs {money(report_fee)}, which is taken now.</Banner>
          )}
        </>
      )}
    </ActionButton>
  );
}

function ErrorReports() {
  const { report_hours } = venue().office.error_trades;
  return (
    <Papers<Paper & { trade_id: number; mistake: string; fee: string }>
      title="Error-trade reports"
      kind="error-reports"
      columns={[
        COUNTER_COLUMN,
        { head: "Trade", numeric: true, cell: (row) => row.trade_id },
        { head: "Mistake", cell: (row) => words(row.mistake) },
        { head: "Fee", numeric: true, cell: (row) => money(row.fee) },
      ]}
      empty={`To report a trade made in error, find it under Fills within ${plural(report_hours, "hour")}.`}
    />
  );
}

function tradeNumber(typed: string): number | undefined {
  if (!/^\d*$/.test(typed.trim()))
    throw new FieldError("trade_id", "Enter the trade's number as Fills shows it.");
  return typed.trim() ? Number(typed) : undefined;
}

function Complaints({ trader }: { trader: boolean }) {
  const days = venue().office.complaints.answer_business_days;
  const file = (
    <ActionButton
      label="Make a complaint"
      submit="Send complaint"
      action="file_complaint"
      initial={{ subject: "", details: "", trade_id: "" }}
      fields={(typed) => ({ ...typed, trade_id: tradeNumber(typed.trade_id) })}
      done={`Your complaint is filed. An answer is due within ${plural(days, "business day")}.`}
    >
      {(bind) => (
        <>
          <Field label="Subject" required maxLength={200} {...bind("subject")} />
          <Details label="Details" {...bind("details")} />
          {trader && (
            <Field
              label="Trade number, if it is about a trade"
              inputMode="numeric"
              {...bind("trade_id")}
            />
          )}
        </>
      )}
    </ActionButton>
  );
  return (
    <Papers<Paper & { subject: string; due: string }>
      title="Complaints"
      kind="complaints"
      actions={file}
      columns={[
        textColumn("Subject", (row) => row.subject),
        { head: "Answer due", cell: (row) => date(row.due) },
      ]}
      empty="You have made no complaints."
    />
  );
}

type Question = Paper & { question: string; due: string };

export function Questions({ status }: { status?: "open" }) {
  const answer = ({ id, question }: Question) => (
    <ActionButton
      label="Answer"
      submit="Send answer"
      kind="primary"
      action="answer_query"
      initial={{ query_id: id, answer: "" }}
      done="Your answer is sent."
    >
      {(bind) => (
        <>
          <p class="prose">{question}</p>
          <Details label="Your answer" {...bind("answer")} />
        </>
      )}
    </ActionButton>
  );
  return (
    <Papers<Question>
      title="Questions from the venue"
      kind={withQuery("queries", { status })}
      columns={[
        textColumn("Question", (row) => row.question),
        { head: "Due", cell: (row) => date(row.due) },
      ]}
      whileOpen={answer}
    />
  );
}

export function CounterSelect(props: { value: string; onValue: (counter: string) => void }) {
  const choices = useSecurities().map(
    ({ counter, name }) => [counter, `${counter}: ${name}`] as const,
  );
  return <Select label="Counter" required choices={[["", "Choose…"], ...choices]} {...props} />;
}

function Conflicts() {
  const declare = (
    <ActionButton
      label="Declare a conflict"
      submit="Declare"
      action="declare_conflict"
      initial={{ counter: "", details: "" }}
      done="Your declaration is filed."
    >
      {(bind) => (
        <>
          <CounterSelect {...bind("counter")} />
          <Details label="Your interest in the issuer" {...bind("details")} />
        </>
      )}
    </ActionButton>
  );
  return (
    <Papers<Paper & { details: string }>
      title="Conflicts of interest"
      kind="conflicts"
      actions={declare}
      columns={[COUNTER_COLUMN, textColumn("Interest", (row) => row.details)]}
      empty="You have declared none."
    />
  );
}
