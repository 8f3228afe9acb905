#pragma once

#include <bitset>
#include <functional>

#include "dissectors/dissection/requests.h"
#include "dissectors/links/subscriber.h"
#include "model/claims.h"

namespace sigverdict {

/// Feedback from NAS: a deciphered message may assign the TMSI that leads a later connection to its keys. Nothing waits
/// for its dissection until that subscriber or that TMSI is asked for. When a lesson is learnt thus depends on the
/// capture alone, and not on how fast the workers are.
class NasLessons {
 public:
  using Learn = std::function<void(const ConnectionPtr&, const Dissection&, Direction)>;

  NasLessons(Requests& requests, Learn learn) : requests_(requests), learn_(std::move(learn)) {}

  /// For the few messages that their subscriber's very next one depends on.
  const Dissection& read_now(const RequestPtr& message) { return requests_.wait(message).nas(); }
  void defer(const ConnectionPtr& connection, const RequestPtr& message);

  void learn_about(const Claim& claim);
  void learn_about(const SubscriberContext& subscriber);
  void learn_before(Time time);

 private:
  struct Lesson {
    Time time{};
    ConnectionPtr connection;
    RequestPtr message;
    std::bitset<512> words;  ///< A bit for each four octets in a row, so that a search seldom needs the message.

    std::size_t bit_of(std::uint32_t word) const;
  };

  template <typename Picks>
  void learn_those(const Picks& picks);
  void learn(const Lesson& lesson);

  Requests& requests_;
  Learn learn_;
  std::deque<Lesson> lessons_;
  bool learning_ = false;
};

}  // namespace sigverdict
