#pragma once

#include <cstring>
#include <span>

#include "dissectors/dissection.h"
#include "model/prefetch.h"

// PDUs and dissections as they pass between processes. Workers are forked after the vocabulary is complete, so pointers
// into it hold in all of them.
namespace sigverdict {

template <typename Item>
std::size_t padding_at(const std::byte* place) {
  return -reinterpret_cast<std::uintptr_t>(place) % alignof(Item);
}

class WireWriter {
 public:
  explicit WireWriter(std::span<std::byte> space) : space_(space) {}

  bool ok() const { return ok_; }
  std::size_t size() const { return size_; }

  void put(const Pdu& pdu) {
    put_plain(pdu.syntax);
    put_plain(pdu.direction);
    put_array(pdu.bytes);
  }

  void put(const Dissection& dissection) {
    put_plain(dissection.direction);
    put_plain(dissection.layers.size());
    for (const Layer& layer : dissection.layers) {
      put_plain(layer.kind);
      put_plain(layer.malformed);
      put_plain(layer.fields.tags());
      put_array(layer.fields.nodes());
      put_array(layer.fields.text());
    }
  }

  void put(const Dissections& dissections) {
    put(dissections.outer);
    put_plain(dissections.inner.size());
    for (const auto& [pdu, dissection] : dissections.inner) {
      put(pdu);
      put(dissection);
    }
  }

 private:
  void put_memory(const void* data, std::size_t size) {
    ok_ = ok_ && size <= space_.size() - size_;
    if (!ok_ || size == 0) return;
    std::memcpy(space_.data() + size_, data, size);
    size_ += size;
  }
  template <typename Value>
  void put_plain(const Value& value) {
    put_memory(&value, sizeof(Value));
  }
  template <typename Array>
  void put_array(const Array& array) {
    constexpr std::max_align_t zeros{};
    put_plain(array.size());
    put_memory(&zeros, padding_at<typename Array::value_type>(space_.data() + size_));
    put_memory(array.data(), array.size() * sizeof(array[0]));
  }

  std::span<std::byte> space_;
  std::size_t size_ = 0;
  bool ok_ = true;
};

class WireReader {
 public:
  explicit WireReader(const std::byte* data) : at_(data) {}

  /// Another core wrote what comes next.
  void prefetch_next() const { prefetch(at_, 16 * cache_line); }

  Pdu pdu() { return {plain<Syntax>(), plain<std::optional<Direction>>(), array<Bytes>()}; }

  Dissection dissection(std::size_t spare_layers = 0) {
    Dissection result{.direction = plain<std::optional<Direction>>()};
    const auto count = plain<std::size_t>();
    result.layers.reserve(count + spare_layers);
    while (result.layers.size() < count) {
      const auto* kind = plain<const MessageKind*>();
      const bool malformed = plain<bool>();
      const auto tags = plain<TagSummary>();
      // Later stages add fields: the protection of NAS, and the route, dialog and registration of SIP.
      const bool is_sip = kind->protocol->name == std::string_view("sip");
      auto nodes = array<std::vector<Fields::Node>>(!is_sip ? 2 : kind->response ? 22 : 40);
      auto text = array<std::string>(!is_sip ? 0 : kind->response ? 256 : 640);
      result.layers.push_back({kind, Fields(std::move(nodes), std::move(text), tags), malformed});
    }
    return result;
  }

  Dissections dissections() {
    Dissections result{dissection(2)};  // For the NAS layers that it may carry.
    const auto count = plain<std::size_t>();
    result.inner.reserve(count);
    while (result.inner.size() < count) {
      Pdu inner = pdu();
      result.inner.emplace_back(std::move(inner), dissection());
    }
    return result;
  }

 private:
  template <typename Value>
  Value plain() {
    Value value;
    std::memcpy(&value, at_, sizeof(Value));
    at_ += sizeof(Value);
    return value;
  }
  template <typename Array>
  Array array(std::size_t spare = 0) {
    using Item = typename Array::value_type;
    const auto size = plain<std::size_t>();
    at_ += padding_at<Item>(at_);
    const auto* first = reinterpret_cast<const Item*>(at_);
    at_ += size * sizeof(Item);
    prefetch(first, size * sizeof(Item) + 4 * cache_line);
    Array items;
    items.reserve(size + spare);
    items.assign(first, first + size);
    return items;
  }

  const std::byte* at_;
};

}  // namespace sigverdict
