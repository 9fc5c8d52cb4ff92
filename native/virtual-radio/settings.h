#pragma once

#include <SoapySDR/Device.hpp>

#include "radio.h"

// The part of the device that has nothing to do with streams.
class Settings : public SoapySDR::Device {
 public:
  using Kwargs = SoapySDR::Kwargs;
  using Range = SoapySDR::Range;
  using RangeList = SoapySDR::RangeList;
  using Names = std::vector<std::string>;

  Settings(const Model& model, const Kwargs& args) : radio_(model, args) {}

  std::string getDriverKey() const override { return radio_.model.driverKey; }
  std::string getHardwareKey() const override { return radio_.model.hardwareKey; }
  Kwargs getHardwareInfo() const override;
  size_t getNumChannels(int direction) const override { return side(direction).channels; }
  bool getFullDuplex(int, size_t) const override { return radio_.model.nativeFormat != "CS8"; }

  Names listAntennas(int direction, size_t) const override { return side(direction).antennas; }
  void setAntenna(int direction, size_t channel, const std::string& name) override;
  std::string getAntenna(int direction, size_t channel) const override;

  Names listGains(int direction, size_t) const override { return {side(direction).gainName}; }
  bool hasGainMode(int direction, size_t) const override;
  void setGainMode(int direction, size_t channel, bool automatic) override;
  bool getGainMode(int direction, size_t channel) const override;
  void setGain(int direction, size_t channel, double gainDb) override;
  void setGain(int direction, size_t channel, const std::string&, double gainDb) override {
    setGain(direction, channel, gainDb);
  }
  double getGain(int direction, size_t channel) const override;
  double getGain(int direction, size_t channel, const std::string&) const override {
    return getGain(direction, channel);
  }
  Range getGainRange(int direction, size_t) const override { return side(direction).gainDb; }
  Range getGainRange(int direction, size_t, const std::string&) const override {
    return side(direction).gainDb;
  }

  Names listFrequencies(int, size_t) const override { return radio_.model.tuningElements; }
  void setFrequency(int direction, size_t channel, double frequencyHz, const Kwargs& args) override;
  void setFrequency(int direction, size_t, const std::string& element, double value, const Kwargs&) override;
  double getFrequency(int direction, size_t) const override;
  double getFrequency(int direction, size_t, const std::string& element) const override;
  RangeList getFrequencyRange(int direction, size_t) const override { return {side(direction).frequencyHz}; }
  RangeList getFrequencyRange(int direction, size_t, const std::string& element) const override;

  void setSampleRate(int, size_t, double rateHz) override;
  double getSampleRate(int, size_t) const override;
  RangeList getSampleRateRange(int, size_t) const override;
  void setBandwidth(int direction, size_t channel, double bandwidthHz) override;
  double getBandwidth(int direction, size_t) const override;
  RangeList getBandwidthRange(int, size_t) const override;
  void setMasterClockRate(double rateHz) override;
  double getMasterClockRate() const override;

  Names listClockSources() const override { return {"internal", "external"}; }
  void setClockSource(const std::string& source) override {
    choose(clockSource_, source, listClockSources());
  }
  std::string getClockSource() const override { return clockSource_; }
  Names listTimeSources() const override { return {"none", "internal", "external"}; }
  void setTimeSource(const std::string& source) override { choose(timeSource_, source, listTimeSources()); }
  std::string getTimeSource() const override { return timeSource_; }
  bool hasHardwareTime(const std::string& what) const override;
  long long getHardwareTime(const std::string&) const override;
  void setHardwareTime(long long timeNs, const std::string&) override;

  // Sensors tell what the radio has seen; the settings change the cable while it runs.
  Names listSensors() const override;
  std::string readSensor(const std::string& key) const override;
  SoapySDR::ArgInfoList getSettingInfo() const override;
  void writeSetting(const std::string& key, const std::string& value) override;
  std::string readSetting(const std::string& key) const override;

 protected:
  const Side& side(int direction) const { return radio_.model.sides[direction == RX]; }
  // Locks the air. Never returns once the driver hangs.
  Lock enterDriver() const;
  // The same, and throws once the radio is unplugged.
  Lock enter() const;
  void chooseMasterClock(size_t channels);

  mutable Radio radio_;

 private:
  size_t existingChannel(int direction, size_t channel) const;
  Chain& chain(int direction, size_t channel) const;
  static void choose(std::string& setting, const std::string& value, const Names& choices);

  std::string clockSource_ = "internal", timeSource_ = "none";
  long long limeClockShiftNs_ = 0;
};
