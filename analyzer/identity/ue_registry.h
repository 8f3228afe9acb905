#pragma once

#include "analyzer/identity/ue_sink.h"
#include "model/flat_map.h"
#include "model/layers.h"

namespace sigverdict {

/// All UEs, for as long as they may matter.
class UeRegistry {
 public:
  UeRegistry(const KnownStrata& strata, UeSink& sink) : strata_(strata), sink_(sink) {}

  UePtr create(Time now);
  /// Made when it is first asked for. The reference holds until the registry changes.
  const UePtr& of(SubscriberId subscriber, Time now);
  void correct(const Correction& correction, Time now);
  /// Lets go of UEs that have been idle for long and have no open run.
  void expire(Time now);

 private:
  std::shared_ptr<UeView> new_view();

  const KnownStrata& strata_;
  UeSink& sink_;
  std::vector<UePtr> ues_;
  FlatMap<SubscriberId, UePtr> by_subscriber_;
  std::uint64_t created_ = 0;
};

}  // namespace sigverdict
