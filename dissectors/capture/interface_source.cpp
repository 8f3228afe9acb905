#include <fmt/core.h>
#include <pcap/pcap.h>
#include <poll.h>

#include <filesystem>

#include "dissectors/capture/live_sources.h"
#include "model/error.h"

namespace sigverdict {
namespace {

class InterfaceSource : public LiveSource {
 public:
  InterfaceSource(const std::string& name, const std::string& filter) : name_(name) {
    char error[PCAP_ERRBUF_SIZE] = "";
    handle_.reset(pcap_create(name.c_str(), error));
    if (!handle_) throw UserError(fmt::format("cannot capture on {}: {}", name, error));
    // In immediate mode every packet takes a whole slot of the snapshot length, and a burst overflows the buffer.
    // A short time-out packs them, and still delivers at once.
    pcap_set_timeout(handle_.get(), 5);
    pcap_set_buffer_size(handle_.get(), 64 << 20);
    pcap_set_promisc(handle_.get(), 1);
    if (const int status = pcap_activate(handle_.get()); status < 0) throw UserError(refusal(status));
    set_filter(filter);
    pcap_setnonblock(handle_.get(), 1, error);
  }

  Status read(Packet& packet) override {
    pcap_pkthdr* header = nullptr;
    const std::uint8_t* data = nullptr;
    int status = pcap_next_ex(handle_.get(), &header, &data);
    if (status == 0) {
      pollfd readable{pcap_get_selectable_fd(handle_.get()), POLLIN, 0};
      poll(&readable, 1, static_cast<int>(patience.count()));
      status = pcap_next_ex(handle_.get(), &header, &data);
    }
    packet.dropped_before = status == 0 || frames_ % 64 == 0 ? newly_dropped() : 0;
    if (status == 0) return Status::idle;
    if (status < 0) {
      failure_ = fmt::format("{}: capture stopped after frame {}: {}", name_, frames_, pcap_geterr(handle_.get()));
      return Status::end;
    }
    packet.frame = {0, ++frames_};
    packet.timestamp = std::chrono::seconds(header->ts.tv_sec) + std::chrono::microseconds(header->ts.tv_usec);
    packet.link = static_cast<LinkType>(pcap_datalink(handle_.get()));
    packet.data = {data, header->caplen};
    packet.cut_short = header->caplen < header->len;
    return Status::packet;
  }

  std::vector<Problem> problems() const override {
    if (failure_.empty()) return {};
    return {{.text = failure_, .damaged = true}};
  }

 private:
  std::string refusal(int status) const {
    if (status == PCAP_ERROR_PERM_DENIED || status == PCAP_ERROR_PROMISC_PERM_DENIED) {
      std::error_code ignored;
      return fmt::format(
          "no right to capture on {0}. Grant it with 'sudo setcap cap_net_raw,cap_net_admin=eip {1}', or pipe a "
          "capture "
          "in: 'sudo tcpdump -i {0} -U -w - | sigverdict watch -'",
          name_, std::filesystem::read_symlink("/proc/self/exe", ignored).string());
    }
    if (status == PCAP_ERROR_NO_SUCH_DEVICE) return fmt::format("no interface {}; 'ip link' lists them", name_);
    return fmt::format("cannot capture on {}: {} {}", name_, pcap_statustostr(status), pcap_geterr(handle_.get()));
  }

  void set_filter(const std::string& filter) {
    if (filter.empty()) return;
    bpf_program program{};
    const bool accepted = pcap_compile(handle_.get(), &program, filter.c_str(), 1, PCAP_NETMASK_UNKNOWN) == 0 &&
                          pcap_setfilter(handle_.get(), &program) == 0;
    pcap_freecode(&program);
    if (!accepted) throw UserError(fmt::format("bad capture filter '{}': {}", filter, pcap_geterr(handle_.get())));
  }

  std::uint32_t newly_dropped() {
    pcap_stat statistics{};
    if (pcap_stats(handle_.get(), &statistics) != 0) return 0;
    // Those for which the buffer had no room, and those that the interface or its driver dropped.
    const std::uint32_t total = statistics.ps_drop + statistics.ps_ifdrop;
    return total - std::exchange(dropped_, total);
  }

  std::string name_;
  std::unique_ptr<pcap_t, void (*)(pcap_t*)> handle_{nullptr, pcap_close};
  std::uint32_t frames_ = 0;
  std::uint32_t dropped_ = 0;
  std::string failure_;
};

}  // namespace

std::unique_ptr<LiveSource> open_interface(const std::string& name, const std::string& filter) {
  return std::make_unique<InterfaceSource>(name, filter);
}

}  // namespace sigverdict
