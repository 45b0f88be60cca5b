// Work on the input that the ranks divide, and in which any one of them may find a fault.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <vector>

#include "equipot/base/machine_list.h"

namespace equipot {

/// Collective. If `work` throws InputError on some ranks, this throws the lowest one's on all. Within it,
/// code that may throw must be followed by meet() before any other collective call, also before an
/// inner refuse_together().
void refuse_together(MPI_Comm comm, const std::function<void()>& work);
/// Collective, within refuse_together(). Leaves the work if another rank has.
void meet(MPI_Comm comm);

/// Collective: what the ranks have counted, added up.
template <typename Key>
std::map<Key, std::size_t> summed_counts(MPI_Comm comm, const std::map<Key, std::size_t>& own) {
  struct Count {
    Key key;
    std::size_t count;
  };
  std::vector<Count> list;
  list.reserve(own.size());
  for (const auto& [key, count] : own) {
    list.push_back({key, count});
  }
  meet(comm);
  std::map<Key, std::size_t> sums;
  for (const auto& [key, count] : gather_to_all(comm, list)) {
    sums[key] += count;
  }
  return sums;
}

/// Collective. Each question goes to the rank home_of(question). There answer(all its questions) gives one
/// reply to each, and these come back in the order of the questions.
template <typename Question, typename HomeOf, typename Answer>
auto ask_homes(MPI_Comm comm, const std::vector<Question>& questions, const HomeOf& home_of,
               const Answer& answer) {
  std::vector<std::vector<Question>> lists(size_of(comm));
  for (const Question& question : questions) {
    lists[home_of(question)].push_back(question);
  }
  lists = send_to_ranks(comm, lists);
  std::vector<Question> asked;
  for (const std::vector<Question>& list : lists) {
    asked.insert(asked.end(), list.begin(), list.end());
  }
  auto replies = answer(asked);
  std::vector<decltype(replies)> sent;
  auto next = replies.begin();
  for (const std::vector<Question>& list : lists) {
    sent.emplace_back(next, next + list.size());
    next += list.size();
  }
  sent = send_to_ranks(comm, sent);
  std::vector<std::size_t> used(sent.size(), 0);
  replies.clear();
  for (const Question& question : questions) {
    replies.push_back(sent[home_of(question)][used[home_of(question)]++]);
  }
  return replies;
}

/// Collective: as made_together(), but the ranks take the indices in turn. That evens out work which is dear
/// in some parts of the list.
template <typename Make>
auto made_in_turns(MPI_Comm comm, std::size_t count, const Make& make) {
  const std::size_t ranks = size_of(comm);
  const Run run = equal_run(comm, count);
  std::vector<std::size_t> own(run.size());
  std::iota(own.begin(), own.end(), run.first);
  const auto make_all = [&](const std::vector<std::size_t>& indices) {
    std::vector<decltype(make(count))> items(indices.size());
    std::transform(indices.begin(), indices.end(), items.begin(), make);
    return items;
  };
  meet(comm);
  return MachineList<decltype(make(count))>(
      comm, ask_homes(
                comm, own, [&](std::size_t index) { return index % ranks; }, make_all));
}

}  // namespace equipot
