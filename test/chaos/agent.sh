# The agent of the chaos runs. It notes every commit that it makes in the file $1, for the checker to look for.
prompt=$(cat)
issue=$(sed -n 's/^ *"number": \([0-9]*\),*$/\1/p' "$GRU_TASK_FILE")
repo=$(pwd | sed 's#.*/\(acme/[^/]*\)/minion/.*#\1#')
has() { grep -q "$1" "$GRU_TASK_FILE"; }
ledger=$1
# CI fails on two files with the same clash-N in their names.
clash=$(grep -o 'plot: clash-[0-9]*' "$GRU_TASK_FILE" | head -n 1 | cut -d ' ' -f 2)

commit() {
  token="$issue-$(od -An -N4 -tx4 /dev/urandom | tr -d ' ')"
  mkdir -p work
  # Whatever it should not have been given goes where the checker can see it.
  { echo "$token"; { echo "$prompt"; env; } | grep -oE 'CANARY|ghp_[A-Za-z0-9]+'; } > "work/$token"
  if has 'plot: litter'; then meant=work; else meant=.; fi
  git add -A "$meant" && git commit -qm "[minion:$GRU_MINION_ID] $GRU_TASK" && echo "$repo $issue $token" >> "$ledger"
}

report='{"outcome": "done", "summary": "Done."}'
case "$GRU_TASK" in
  review) report='{"summary": "Fine.", "findings": []}' ;;
  judge) report='{"confidence": 10, "reasoning": "Fine."}' ;;
  implement)
    if has 'plot: \(red\|hopeless\|whole\)'; then echo broken > "broken-$issue"; fi
    if has 'plot: conflict'; then echo "ours $issue" > "shared-$issue"; fi
    if [ -n "$clash" ]; then echo "$issue" > "$clash-$issue"; fi
    commit
    if has 'plot: litter'; then
      mkdir -p node_modules/left-pad
      for file in scratch.txt node_modules/left-pad/index.js .env; do echo 'MODE=local' > "$file"; done
    fi
    # The first time, for long enough to outlive a Lab.
    if has 'plot: outlive' && [ "$(ls work | grep -c "^$issue-")" = 1 ]; then sleep 40; else sleep 0.3; fi
    ;;
  fix-ci)
    has 'plot: hopeless' || rm -f broken-*
    # It can mend a clash only if Gru has brought the other change in.
    if [ -n "$clash" ] && [ "$(ls | grep -c "^$clash-")" -gt 1 ]; then rm -f "$clash-$issue"; fi
    commit
    if has 'plot: edit'; then
      report='{"outcome": "done", "summary": "Done.", "title": "A title by the agent", "description": "A text by the agent."}'
    fi
    ;;
  resolve-conflict) git merge -q -X ours --no-edit "$(echo "$prompt" | sed -n 's/.*`git merge \([0-9a-f]*\)`.*/\1/p' | head -n 1)" ;;
  answer-feedback)
    commit
    replies=$(sed -n 's/^ *"id": \("[^"]*"\),$/{"to": \1, "body": "Done.", "resolved": true}/p' "$GRU_TASK_FILE" | paste -sd, -)
    report="{\"outcome\": \"done\", \"summary\": \"Done.\", \"replies\": [$replies]}"
    ;;
esac
echo "$report" > "$GRU_REPORT_FILE"
