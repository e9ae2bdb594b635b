// Lists the running Minions with their memos, and does nothing else: node listing.mjs ADDRESS
import { Client, Connection } from '@temporalio/client';

const client = new Client({ connection: await Connection.connect({ address: process.argv[2] }) });
const query = "WorkflowType = 'minion' AND ExecutionStatus = 'Running'";
const memos = [];
for await (const { memo } of client.workflow.list({ query, pageSize: 1000 })) memos.push(memo);
console.log(memos.length);
await client.connection.close();
