#include "dissectors/wireshark/contents.h"

#include <memory>
#include <set>

#include "dissectors/wireshark/asn1_contents.h"
#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/nas_contents.h"
#include "dissectors/wireshark/sip_contents.h"

namespace sigverdict {
namespace {

class AllContents : public MessageContents {
 public:
  const FieldSpec* of(const MessageKind& kind) override {
    ContentReader* reader = reader_of(*kind.protocol);
    if (kind.index >= asked_.size()) asked_.resize(kind.index + 1);
    asked_[kind.index] = true;
    return reader != nullptr ? reader->of(kind) : nullptr;
  }

  const std::vector<const FieldSpec*>& members(const FieldSpec& field) override {
    const auto copied = originals_.find(&field);
    const FieldSpec& original = copied != originals_.end() ? *copied->second : field;
    if (nas_) nas_->complete(original);
    return original.members;
  }

  const FieldSpec* anywhere(const Protocol& protocol, std::string_view name) override {
    std::vector<const FieldSpec*> queue;
    for (const MessageKind& kind : protocol.kinds) {
      if (const FieldSpec* root = of(kind)) queue.push_back(root);
    }
    if (queue.empty()) return nullptr;
    std::set<const FieldSpec*> seen;
    for (std::size_t i = 0; i < queue.size(); ++i) {
      for (const FieldSpec* member : members(*queue[i])) {
        if (member->name == name) return &at_any_depth(*member);
        if (seen.insert(member).second) queue.push_back(member);
      }
    }
    const FieldSpec* field = reader_of(protocol)->unplaced(protocol, name);
    return field != nullptr ? &at_any_depth(*field) : nullptr;
  }

  const FieldSpec& at_any_depth(const FieldSpec& field) override {
    if (field.reach == FieldSpec::Reach::descendant) return field;
    const auto [copy, is_new] = copies_.try_emplace(&field, field);
    copy->second.reach = FieldSpec::Reach::descendant;
    if (is_new) originals_[&copy->second] = &field;
    return copy->second;
  }

  bool can_hold(const MessageKind& kind, const FieldSpec& field) override {
    if (field.reach != FieldSpec::Reach::own) return true;
    const std::deque<FieldRow>& rows = field_table().rows;
    const auto row = std::ranges::find(rows, &field, &FieldRow::spec);
    if (row == rows.end() || row->sources.empty() || of(kind) == nullptr) return true;
    return std::ranges::any_of(row->sources, [&](const FieldSource& source) {
      return reader_of(*kind.protocol)->can_hold(kind, source.name);
    });
  }

  void extract(const Protocol& protocol, const FieldSpec& field) override {
    ContentReader* reader = reader_of(protocol);
    active_[&protocol] = reader;
    reader->extract(protocol, field);
  }

  void extract_all() override {
    for (const Protocol& protocol : field_table().vocabulary.protocols) {
      for (const MessageKind& kind : protocol.kinds) {
        if (of(kind) != nullptr) active_[&protocol] = reader_of(protocol);
      }
    }
    for (ContentReader* reader : {asn1_.get(), nas_.get(), sip_.get()}) reader->extract_all();
  }

  bool is_active(const Protocol& protocol) const { return active_.contains(&protocol); }

  void read(DissectedLayer& layer, Fields& out) {
    const Protocol& protocol = *layer.kind->protocol;
    const bool is_asked = layer.kind->index < asked_.size() && asked_[layer.kind->index];
    const auto active = is_asked ? active_.find(&protocol) : active_.end();
    // A NAS message must be read to find the one that it carries.
    ContentReader* reader = active != active_.end() ? active->second : is_nas(protocol) ? nas_.get() : nullptr;
    if (reader == nullptr) return;
    scratch_.clear();
    reader->read(layer, scratch_);
    if (scratch_.nodes().size() == 1) return;
    const Fields::Open open = out.add(group_);
    for (const Field field : scratch_.root().children()) out.add_copy(field.spec(), field);
    out.close(open);
  }

 private:
  static bool is_nas(const Protocol& protocol) { return protocol.stratum->name == "nas"; }

  // A reader parses its tables when it is made, so none is made before a rule needs it.
  ContentReader* reader_of(const Protocol& protocol) {
    const auto made = [](std::unique_ptr<ContentReader>& reader, auto make) {
      if (!reader) reader = make();
      return reader.get();
    };
    const std::string& stratum = protocol.stratum->name;
    if (stratum == "rrc" || stratum == "ran") return made(asn1_, make_asn1_contents);
    if (stratum == "sip") return made(sip_, make_sip_contents);
    return is_nas(protocol) ? made(nas_, make_nas_contents) : nullptr;
  }

  const ContentField group_ = contents_group();
  std::unique_ptr<ContentReader> asn1_;
  std::unique_ptr<ContentReader> nas_;
  std::unique_ptr<ContentReader> sip_;
  std::vector<bool> asked_;  ///< By MessageKind::index.
  std::map<const Protocol*, ContentReader*> active_;
  std::map<const FieldSpec*, FieldSpec> copies_;
  std::map<const FieldSpec*, const FieldSpec*> originals_;
  Fields scratch_;
};

AllContents& all_contents() {
  // Never destroyed, like the library itself.
  static AllContents& contents = *new AllContents;
  return contents;
}

}  // namespace

MessageContents& message_contents() { return all_contents(); }

bool has_wanted_contents(const Protocol& protocol) { return all_contents().is_active(protocol); }

void add_contents(DissectedLayer& layer, Fields& out) { all_contents().read(layer, out); }

}  // namespace sigverdict
