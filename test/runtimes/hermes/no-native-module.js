// React Native's URL asks this native module only about blobs.
export default null;
