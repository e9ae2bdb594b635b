# An agent that takes no time. It notes each run in the file $1, and keeps at work for as long as the file $2 exists.
echo "$GRU_MINION_ID $GRU_TASK" >> "$1"
while [ -e "$2" ]; do sleep 0.1; done
# The script $3, if there is one, is what it prints.
if [ -e "$3" ]; then sh "$3"; fi
case "$GRU_TASK" in
  review) report='{"summary": "Fine.", "findings": []}' ;;
  judge) report='{"confidence": 10, "reasoning": "Fine."}' ;;
  *)
    echo "$GRU_MINION_ID" > "$GRU_MINION_ID.txt"
    git add -A && git commit -qm "[minion:$GRU_MINION_ID] Resolve the issue"
    report='{"outcome": "done", "summary": "Done."}'
    ;;
esac
echo "$report" > "$GRU_REPORT_FILE"
