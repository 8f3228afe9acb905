#include "analyzer/pipeline/packed_report.h"

#include <cstring>
#include <stdexcept>
#include <tuple>

#include "model/timeline.h"

namespace sigverdict {
namespace {

template <typename Value, typename... Choices>
constexpr bool is_one_of = (std::is_same_v<std::remove_const_t<Value>, Choices> || ...);

// By their number, so that a member that is added to the model and not here does not compile.
template <typename Value>
auto members_of(Value& value) {
  if constexpr (is_one_of<Value, Identifier, UeIdentity, NodeIdentity>) {
    auto& [a, b] = value;
    return std::tie(a, b);
  } else if constexpr (is_one_of<Value, Parameter, Tally>) {
    auto& [a, b, c] = value;
    return std::tie(a, b, c);
  } else if constexpr (is_one_of<Value, PurposeResult, RuleVersion, Timelines, Timeline>) {
    auto& [a, b, c, d] = value;
    return std::tie(a, b, c, d);
  } else if constexpr (is_one_of<Value, MessageRecord>) {
    auto& [a, b, c, d, e] = value;
    return std::tie(a, b, c, d, e);
  } else if constexpr (is_one_of<Value, Cause>) {
    auto& [a, b, c, d, e, f, g, h] = value;
    return std::tie(a, b, c, d, e, f, g, h);
  } else if constexpr (is_one_of<Value, Finding>) {
    auto& [a, b, c, d, e, f, g, h, i] = value;
    return std::tie(a, b, c, d, e, f, g, h, i);
  } else if constexpr (is_one_of<Value, InputResult, TimelineEntry>) {
    auto& [a, b, c, d, e, f, g, h, i, j] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j);
  } else if constexpr (is_one_of<Value, RunResult>) {
    auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k, l, m, n);
  } else {
    auto& [a, b, c, d, e, f, g, h, i, j, k, l] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k, l);
  }
}

template <typename Value>
concept Plain = std::is_trivially_copyable_v<Value>;

template <typename Value>
concept List = requires(Value list) {
  list.resize(0);
};

class Packer {
 public:
  std::string take() { return std::move(bytes_); }

  template <typename Value>
  void put(const Value& value) {
    if constexpr (std::is_same_v<Value, SharedText>) {
      put(value.str());
    } else if constexpr (std::is_same_v<Value, RareTexts>) {
      put(value.list());
    } else if constexpr (Plain<Value>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (std::is_same_v<Value, std::string>) {
      put(value.size());
      bytes_ += value;
    } else if constexpr (List<Value>) {
      put(value.size());
      for (const auto& item : value) put(item);
    } else if constexpr (is_one_of<Value, std::optional<Cause>, Boxed<NodeIdentity>,
                                   std::shared_ptr<const Timelines>>) {
      put(static_cast<bool>(value));
      if (value) put(*value);
    } else {
      std::apply([this](const auto&... members) { (put(members), ...); }, members_of(value));
    }
  }

 private:
  std::string bytes_;
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  template <typename Value>
  void get(Value& value) {
    if constexpr (is_one_of<Value, std::string, SharedText>) {
      value = take(next<std::size_t>());
    } else if constexpr (std::is_same_v<Value, RareTexts>) {
      value = next<std::vector<std::string>>();
    } else if constexpr (Plain<Value>) {
      std::memcpy(&value, take(sizeof value).data(), sizeof value);
    } else if constexpr (List<Value>) {
      value.resize(next<std::size_t>());
      for (auto& item : value) get(item);
    } else if constexpr (std::is_same_v<Value, std::optional<Cause>>) {
      if (next<bool>()) get(value.emplace());
    } else if constexpr (std::is_same_v<Value, Boxed<NodeIdentity>>) {
      if (next<bool>()) value = next<NodeIdentity>();
    } else if constexpr (std::is_same_v<Value, std::shared_ptr<const Timelines>>) {
      if (next<bool>()) value = std::make_shared<const Timelines>(next<Timelines>());
    } else {
      std::apply([this](auto&... members) { (get(members), ...); }, members_of(value));
    }
  }

  template <typename Value>
  Value next() {
    Value value{};
    get(value);
    return value;
  }

 private:
  std::string_view take(std::size_t size) {
    if (size > rest_.size()) throw std::out_of_range("a packed report is cut short");
    rest_.remove_prefix(size);
    return {rest_.data() - size, size};
  }

  std::string_view rest_;
};

}  // namespace

std::string pack_report(const Report& report) {
  Packer packer;
  packer.put(report);
  return packer.take();
}

Report unpack_report(std::string_view bytes) { return Unpacker(bytes).next<Report>(); }

}  // namespace sigverdict
