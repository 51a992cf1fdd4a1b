/** Requests for information from an account's owner, and the answers (PSTX D9.6). */

import { words } from "../lib/format";
import { withQuery } from "../lib/http";
import { usePages } from "../lib/load";
import { date } from "../lib/time";
import { Field, LoadedTable, Panel, TextArea, useFields } from "../ui";
import { ReasonedAction } from "./actions";
import { useChanges } from "./live";

interface Question {
  id: number;
  question: string;
  due: string;
  status: string;
  outcome: string;
}

export function Questions({ account }: { account: string }) {
  const asked = usePages<Question>(withQuery("/queries", { account }), useChanges());
  const [fields, bind] = useFields({ question: "", due: "" });
  const ask = (
    <ReasonedAction
      label="Ask a question"
      subject={account}
      about="Its owner gets the question as a notice. Only staff see the reason."
      action="request_information"
      fields={{ account, ...fields }}
      small
    >
      <TextArea label="Question" required maxLength={4000} {...bind("question")} />
      <Field label="Answer due" type="date" required {...bind("due")} />
    </ReasonedAction>
  );
  return (
    <Panel title="Questions" flush actions={ask}>
      <LoadedTable
        of={asked}
        label="Questions"
        rowKey={(each) => each.id}
        empty="This account has been asked nothing."
        columns={[
          { head: "Question", long: true, cell: (each) => <p class="prose">{each.question}</p> },
          { head: "Answer", long: true, cell: (each) => <p class="prose">{each.outcome}</p> },
          { head: "Due", cell: (each) => date(each.due) },
          { head: "Status", cell: (each) => words(each.status) },
        ]}
      />
    </Panel>
  );
}
